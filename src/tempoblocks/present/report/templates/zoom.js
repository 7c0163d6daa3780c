// The whole timeline is drawn in the page. This draws a part of it in its place.
{
  const SIDE = 10000, MOST_BARS = 400, LABEL_WIDTH = 84;
  const data = JSON.parse(document.getElementById("zoom-data").textContent);
  const figure = document.getElementById("plot"), part = figure.querySelector(".part");
  const find = (selector) => part.querySelector(selector);
  const places = (steps) => { let at = 0; return steps.map((step) => (at += step) / data.ticks); };
  const curve = ({ edges, values }) => ({ edges: places(edges), values });
  const [observed, fitted, bands] = [data.observed, data.fitted, data.bands].map(curve);
  const [lows, highs] = data.intervals.map(places);
  const tiers = data.labels.map((tier) => {
    let context = "";
    return places(tier.places).map((at, i) => ({ at, text: tier.texts[i], context: (context = tier.contexts[i] || context) }));
  });
  const unit = document.getElementById("bar-unit"), wholeUnit = unit.textContent;
  let start = 0, width = 1;
  const across = (at) => (at - start) / width;
  const x = (at) => Math.round(Math.min(Math.max(across(at), 0), 1) * SIDE);
  const percent = (share) => `${100 * share}%`;
  const box = (from, to) => `M${x(from)} 0h${Math.max(x(to) - x(from), 8)}V${SIDE}H${x(from)}z`;

  function inView({ edges, values }) {
    const pieces = values.map((value, i) => ({ from: edges[i], to: edges[i + 1], value }));
    return pieces.filter(({ from, to }) => to > start && from < start + width);
  }

  // Bars narrower than a few pixels would blot the picture, so neighbours are averaged.
  function pooled(pieces) {
    const size = Math.ceil(pieces.length / MOST_BARS), pools = [];
    for (let i = 0; i < pieces.length; i += size) {
      const pool = pieces.slice(i, i + size), seen = pool.filter(({ value }) => value !== null);
      const sum = (of) => seen.reduce((total, piece) => total + of(piece) * (piece.to - piece.from), 0);
      const value = sum(() => 1) ? sum((piece) => piece.value) / sum(() => 1) : null;
      pools.push({ from: pool[0].from, to: pool.at(-1).to, value });
    }
    return pools;
  }

  function trace(pieces, top) {
    return pieces.map(({ from, to, value }, i) => {
      if (value === null) return "";
      const y = Math.round((1 - Math.min(value / top, 1.05)) * SIDE);
      return `${i && pieces[i - 1].value !== null ? "V" : `M${x(from)} `}${y}H${x(to)}`;
    }).join("");
  }

  function placed(tag, style, ...children) {
    const made = element(tag, ...children);
    Object.assign(made.style, style);
    return made;
  }

  function drawBands() {
    const paths = new Map(), names = [];
    for (const { from, to, value } of inView(bands).filter(({ value }) => value >= 0)) {
      paths.set(value, (paths.get(value) ?? "") + box(from, to));
      const style = { left: percent(x(from) / SIDE), width: percent((x(to) - x(from)) / SIDE), color: data.colours[value][1] };
      if (x(to) - x(from) > 40) names.push(placed("div", style, element("span", value)));
    }
    find("#part-bands").replaceChildren(...[...paths].map(([level, d]) => {
      const path = document.createElementNS(find("svg").namespaceURI, "path");
      path.setAttribute("fill", data.colours[level][0]);
      path.setAttribute("d", d);
      return path;
    }));
    find(".ribbon").replaceChildren(find(".ribbon svg"), ...names);
    const doubts = lows.map((low, i) => (highs[i] > start && low < start + width ? box(low, highs[i]) : ""));
    find(".intervals path").setAttribute("d", doubts.join(""));
  }

  function drawRates() {
    const bars = pooled(inView(observed)).map((piece) => ({ ...piece, value: piece.value ?? 0 }));
    const line = pooled(inView(fitted)), lasting = line.filter(({ from, to }) => x(to) - x(from) > 50);
    const top = 1.08 * Math.max(...[...bars, ...lasting].map(({ value }) => value)) || 1;
    find("clipPath path").setAttribute("d", `${trace(bars, top)}V${SIDE}H0z`);
    for (const path of part.querySelectorAll(".line")) path.setAttribute("d", trace(line, top));
    const power = 10 ** Math.floor(Math.log10(top / 5));
    const step = power * [1, 2, 5, 10].find((size) => size * power >= top / 5);
    const ticks = Array.from({ length: Math.floor(top / step) + 1 }, (_, k) => {
      const tick = placed("div", { bottom: percent(k * step / top) }, element("span", (k * step).toLocaleString("en")));
      tick.className = "y-tick";
      return tick;
    });
    find(".area").replaceChildren(...ticks, find(".area svg"));
  }

  function drawLabels() {
    const axis = find(".x-axis"), room = axis.clientWidth / LABEL_WIDTH;
    const tier = tiers.findLast((labels) => labels.length * width <= room) ?? tiers[0] ?? [];
    const labels = tier.filter(({ at }) => across(at) >= 0 && across(at) < 0.975);
    axis.replaceChildren(...labels.map(({ at, text, context }, i) =>
      placed("span", { left: percent(across(at)) }, text, element("b", context === labels[i - 1]?.context ? "" : context))));
  }

  function show(middle, wanted) {
    width = Math.min(Math.max(wanted, 1 / data.closest), 1);
    start = Math.min(Math.max(middle - width / 2, 0), 1 - width);
    figure.classList.toggle("zoomed", width < 1);
    figure.dataset.view = `${start} ${start + width}`;
    unit.textContent = width < 1 ? data.unit : wholeUnit;
    for (const mark of figure.querySelectorAll(".mark")) {
      const [from, to] = mark.dataset.span.split(" ").map(Number);
      mark.hidden = to < start || from > start + width;
      Object.assign(mark.style, { left: percent(x(from) / SIDE), width: percent((x(to) - x(from)) / SIDE) });
    }
    if (width < 1) [drawBands, drawRates, drawLabels].forEach((draw) => draw());
  }

  const move = (shift, factor) => show(start + width * (0.5 + shift), width * factor);
  for (const button of document.querySelectorAll("#zoom button")) {
    button.addEventListener("click", () => move(+button.dataset.shift, +button.dataset.factor));
  }
  for (const link of document.querySelectorAll("[data-span]")) {
    link.addEventListener("click", () => {
      const [from, to] = link.dataset.span.split(" ").map(Number);
      show((from + to) / 2, to > from ? 8 * (to - from) : 0.25);
    });
  }

  const band = figure.querySelector(".selection");
  let anchor = null;
  function under({ clientX }) {
    const { left, width: pixels } = band.parentNode.getBoundingClientRect();
    return Math.min(Math.max((clientX - left) / pixels, 0), 1);
  }
  band.parentNode.addEventListener("pointerdown", (event) => {
    if (!event.button && !event.target.closest(".mark")) anchor = under(event);
  });
  addEventListener("pointermove", (event) => {
    if (anchor === null) return;
    band.hidden = false;
    Object.assign(band.style, { left: percent(Math.min(anchor, under(event))), width: percent(Math.abs(under(event) - anchor)) });
  });
  for (const kind of ["pointerup", "pointercancel"]) {
    addEventListener(kind, (event) => {
      const dragged = anchor === null || kind !== "pointerup" ? 0 : Math.abs(under(event) - anchor);
      if (dragged > 0.01) move((anchor + under(event)) / 2 - 0.5, dragged);
      [anchor, band.hidden] = [null, true];
    });
  }
  addEventListener("resize", () => move(0, 1));
  document.getElementById("zoom").hidden = false;
}
