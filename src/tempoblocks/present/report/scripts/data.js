// What `exploring.py` gives the script. Times count from the start of the model.

export const data = JSON.parse(document.getElementById("data").textContent);

/** Write out each `[number, times]` among the numbers. */
export function unpacked(runs) {
  return runs.flatMap((run) => (Array.isArray(run) ? Array(run[1]).fill(run[0]) : run));
}

/** Return the sum before each number, and that of all. */
export function runningTotal(numbers) {
  const totals = [0];
  for (const number of numbers) totals.push(totals.at(-1) + number);
  return totals;
}

export function range(start, stop) {
  return Array.from({ length: Math.max(stop - start, 0) }, (_, k) => start + k);
}

export function clamp(value, low, high) {
  return Math.min(Math.max(value, low), high);
}

export function sum(numbers) {
  return numbers.reduce((total, number) => total + number, 0);
}
