// Saving a figure as it is seen, with its caption and its key, in a file that needs nothing of the page.

import { button, element, shape } from "./dom.js";
import { saveFile } from "./saving.js";

const PAINT = [
  ...[
    "fill",
    "fill-opacity",
    "stroke",
    "stroke-width",
    "stroke-opacity",
    "stroke-dasharray",
    "stroke-linejoin",
  ],
  ...["paint-order", "shape-rendering", "font-size", "font-weight", "text-anchor"],
];
const NOT_INHERITED = { opacity: "1", "vector-effect": "none", "dominant-baseline": "auto" };
const PADDING = 16;
const LINE = 20;
const SHARPNESS = 2; // pixels of a PNG for each of the page

/** Copy a part with the looks that the styles give it, less what is hidden or only there to be pointed at. */
function standingAlone(part, inherited) {
  if (part.nodeType === Node.TEXT_NODE) return part.textContent.trim() && part.textContent;
  const style = getComputedStyle(part);
  if (style.display === "none" || part.matches(".probes")) return "";
  const own = [...part.attributes].filter(
    ({ name }) => !/^(data-|aria-|class|style|role|tabindex)/.test(name),
  );
  const attributes = Object.fromEntries(own.map(({ name, value }) => [name, value]));
  for (const name of PAINT) {
    if (style.getPropertyValue(name) !== inherited?.getPropertyValue(name))
      attributes[name] = style.getPropertyValue(name);
  }
  for (const [name, usual] of Object.entries(NOT_INHERITED)) {
    if (style.getPropertyValue(name) !== usual) attributes[name] = style.getPropertyValue(name);
  }
  if (part.localName === "svg") attributes.overflow = style.overflowX;
  const children = [...part.childNodes].map((child) => standingAlone(child, style));
  if (part.localName !== "a") return shape(part.localName, attributes, children);
  const { href: _, ...looks } = attributes;
  return shape("g", looks, children);
}

/** Set pieces of text in lines no wider than the figure, and return each with its place. */
function inLines(texts, width, font, gap) {
  const ruler = element("canvas").getContext("2d");
  ruler.font = font;
  let x = 0;
  let line = 0;
  return texts.map((text) => {
    const length = ruler.measureText(text).width + gap;
    if (x && x + length > width + gap) {
      x = 0;
      line += 1;
    }
    x += length;
    return { text, x: x - length, line };
  });
}

function captionOf(frame) {
  const caption = frame.querySelector(".caption").cloneNode(true);
  caption.querySelector("small")?.prepend("· ");
  return caption.textContent.trim();
}

function asPicture(frame) {
  const plot = frame.querySelector(".plot");
  const { color, backgroundColor, fontFamily } = getComputedStyle(document.body);
  const { marginTop, marginBottom, marginLeft } = getComputedStyle(plot);
  const box = plot.getBoundingClientRect();
  const room = frame.clientWidth;

  const words = inLines(captionOf(frame).split(/\s+/), room, `bold 14px ${fontFamily}`, 5);
  const caption = [...new Set(words.map(({ line }) => line))].map((line) => {
    const text = words.filter((word) => word.line === line).map((word) => word.text);
    return shape("text", { y: 14 + LINE * line, "font-size": 14, "font-weight": "bold" }, text.join(" "));
  });
  const top = LINE * caption.length + Number.parseFloat(marginTop) + 6;
  const drawing = standingAlone(plot);
  const place = { x: Number.parseFloat(marginLeft), y: top, width: box.width, height: box.height };
  for (const [name, value] of Object.entries(place)) drawing.setAttribute(name, value);

  const bottom = top + box.height + Number.parseFloat(marginBottom);
  const entries = [...frame.querySelectorAll(".key li")];
  const lines = inLines(
    entries.map((entry) => entry.textContent),
    room,
    `13px ${fontFamily}`,
    32,
  );
  const key = lines.map(({ text, x, line }, k) => {
    const y = bottom + LINE * line + 4;
    const fill = getComputedStyle(entries[k].firstChild).backgroundColor;
    return [
      shape("rect", { x, y, width: 11, height: 11, fill }),
      shape("text", { x: x + 16, y: y + 10, "font-size": 13 }, text),
    ];
  });

  const width = room + 2 * PADDING;
  const height = Math.ceil(bottom + LINE * ((lines.at(-1)?.line ?? -1) + 1) + 2 * PADDING);
  const paper = shape("rect", { width, height, fill: backgroundColor });
  const content = shape(
    "g",
    { transform: `translate(${PADDING} ${PADDING})`, fill: color },
    caption,
    drawing,
    key,
  );
  const picture = shape(
    "svg",
    { width, height, viewBox: `0 0 ${width} ${height}`, "font-family": fontFamily },
    paper,
    content,
  );
  return { text: new XMLSerializer().serializeToString(picture), width, height };
}

function saveSvg(frame) {
  saveFile(`${frame.dataset.name}.svg`, new Blob([asPicture(frame).text], { type: "image/svg+xml" }));
}

async function savePng(frame) {
  const { text, width, height } = asPicture(frame);
  const image = element("img", { src: `data:image/svg+xml,${encodeURIComponent(text)}` });
  await image.decode();
  const canvas = element("canvas", { width: SHARPNESS * width, height: SHARPNESS * height });
  canvas.getContext("2d").drawImage(image, 0, 0, canvas.width, canvas.height);
  canvas.toBlob((blob) => saveFile(`${frame.dataset.name}.png`, blob));
}

export function offerPicture(frame) {
  const { name } = frame.dataset;
  frame.querySelector("figcaption").append(
    button("SVG", () => saveSvg(frame), `Save as SVG: ${name}`),
    button("PNG", () => savePng(frame), `Save as PNG: ${name}`),
  );
}
