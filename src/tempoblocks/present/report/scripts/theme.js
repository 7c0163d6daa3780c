// Dark mode follows the system, until its button says otherwise.

import { currentState, go, watch } from "./address.js";

export function startTheme() {
  const control = document.getElementById("theme");
  const system = matchMedia("(prefers-color-scheme: dark)");
  const isDark = () => (currentState().theme ?? (system.matches ? "dark" : "light")) === "dark";
  const apply = () => {
    document.documentElement.dataset.theme = isDark() ? "dark" : "light";
    control.ariaPressed = String(isDark());
  };
  control.addEventListener("click", () => go({ theme: isDark() ? "light" : "dark" }, { replace: true }));
  system.addEventListener("change", apply);
  watch(["theme"], apply);
}
