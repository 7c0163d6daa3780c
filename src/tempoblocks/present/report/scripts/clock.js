// Times as the log's own clock shows them, like `wording/timescale.py`.

import { clamp, data } from "./data.js";

export const clock = data.clock;
export const DAY = 86400;
export const MONTHS = "Jan Feb Mar Apr May Jun Jul Aug Sep Oct Nov Dec".split(" ");
const WEEKDAYS = "Sun Mon Tue Wed Thu Fri Sat".split(" ");
const zoneNames =
  clock.zone && new Intl.DateTimeFormat("en", { timeZone: clock.zone, timeZoneName: "longOffset" });

/** Return how many seconds the clocks are ahead of UTC. */
export function shiftAt(time) {
  if (!zoneNames) return clock.shift;
  const name = zoneNames.format(1000 * Math.round(clock.start + time));
  const [, sign, hours = 0, minutes = 0, seconds = 0] = name.match(/GMT(?:(\D)(\d+):(\d+)(?::(\d+))?)?/);
  return (sign === "+" ? 1 : -1) * (3600 * hours + 60 * minutes + Number(seconds));
}

/** Return a date whose UTC fields are those of the clock on the wall. */
export function wall(time) {
  return new Date(1000 * Math.round(clock.start + time + shiftAt(time)));
}

export function plainTime(time) {
  return Number((clock.start + time).toFixed(clamp(clock.places, 0, 100)));
}

export function weekday(date) {
  return WEEKDAYS[date.getUTCDay()];
}

export function dayName(date) {
  if (clock.kind === "days") return `Day ${Math.floor(date / DAY / 1000) + 1}`;
  const year = clock.span > 56 * DAY ? ` ${date.getUTCFullYear()}` : "";
  return `${weekday(date)} ${date.getUTCDate()} ${MONTHS[date.getUTCMonth()]}${year}`;
}

export function hourName(date, withSeconds) {
  return date.toISOString().slice(11, withSeconds ? 19 : 16);
}

/** Write a moment: to the day, unless the log is short. */
export function moment(time) {
  if (clock.kind === "numbers") return String(plainTime(time));
  const date = wall(time);
  return clock.span > 28 * DAY ? dayName(date) : `${dayName(date)} ${hourName(date, clock.span < DAY / 4)}`;
}

/** Write a stretch, as whole days if it is or if it is long, and naming its day once if it has but one. */
export function stretchName({ from, to }) {
  if (clock.kind === "numbers") return `time ${plainTime(from)} to ${plainTime(to)}`;
  const [first, last] = [wall(from), wall(to)];
  const days = [...new Set([dayName(first), dayName(new Date(Math.max(last - 1, first)))])];
  const isWhole = [first, last].every((date) => date % (1000 * DAY) === 0);
  if (isWhole || to - from > 5 * DAY) return days.join(" to ");
  const [start, end] = [first, last].map((date) => hourName(date, to - from < 120));
  return days.length === 1
    ? `${days[0]}, ${start} to ${end}`
    : `${days[0]} ${start} to ${dayName(last)} ${end}`;
}

/** Write a time for a CSV file: ISO 8601 if the log has dates, and otherwise a number. */
export function exactTime(time) {
  if (clock.kind !== "dates") return plainTime(time);
  const shift = shiftAt(time);
  const offset = `${shift < 0 ? "-" : "+"}${hourName(new Date(1000 * Math.abs(shift)))}`;
  return wall(time).toISOString().slice(0, 19) + (clock.isZoned ? offset : "");
}
