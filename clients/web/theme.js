// Light or dark: the system's choice, until the user makes another.
import { remembered } from "./api.js";
import { find } from "./dom.js";

const system = matchMedia("(prefers-color-scheme: dark)");
const choice = remembered("localStorage", "flowcast-theme");
const usual = () => (system.matches ? "dark" : "light");

export const colour = (name) => getComputedStyle(document.documentElement).getPropertyValue(`--${name}`).trim();

export function followTheme(onChange) {
  const other = () => (document.documentElement.dataset.theme === "dark" ? "light" : "dark");
  function apply() {
    document.documentElement.dataset.theme = choice.get() || usual();
    find("#theme").textContent = other() === "dark" ? "Dark" : "Light";
  }
  find("#theme").addEventListener("click", () => {
    choice.set(other() === usual() ? "" : other());
    apply();
    onChange();
  });
  system.addEventListener("change", () => {
    apply();
    onChange();
  });
  apply();
}
