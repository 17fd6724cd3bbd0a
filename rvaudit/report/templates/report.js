"use strict";
const all = (selector) => [...document.querySelectorAll(selector)];
const cases = all("#cases > article").map((article, order) => ({
  article,
  order,
  row: document.querySelector(`tr[data-case="${article.dataset.case}"]`),
  name: article.querySelector("h2").textContent,
  size: -Number(article.dataset.size),
  tones: article.dataset.tones.split(" "),
  words: [...article.querySelectorAll("h2, .cause")].map((part) => part.textContent).join(" ").toLowerCase(),
}));

function filter() {
  const words = document.getElementById("filter").value.trim().toLowerCase();
  const tones = document.getElementById("show").value.split(" ").filter(Boolean);
  for (const one of cases) {
    const wanted = !tones.length || tones.some((tone) => one.tones.includes(tone));
    one.row.hidden = one.article.hidden = !(wanted && one.words.includes(words));
  }
  const narrowed = Boolean(words || tones.length);
  for (const suite of all(".suite")) {
    suite.hidden = !suite.querySelector("tbody tr:not([hidden])");
    suite.open ||= narrowed;
  }
  all("#sweeps").forEach((section) => (section.hidden = narrowed));
  const shown = cases.filter((one) => !one.article.hidden).length;
  document.getElementById("count").value = `${shown} of ${cases.length} cases`;
}

function sort() {
  const key = document.getElementById("sort").value;
  cases.sort((a, b) => (key === "name" ? a.name.localeCompare(b.name) : a[key] - b[key]) || a.order - b.order);
  for (const { row, article } of cases) {
    row.parentNode.append(row);
    article.parentNode.append(article);
  }
}

function reveal(id) {
  const article = document.getElementById(id);
  if (!article?.dataset.case) return;
  article.hidden = false;
  article.querySelector(".body")?.setAttribute("open", "");
}

const controls = document.getElementById("controls");
if (controls) {
  controls.hidden = false;
  controls.addEventListener("submit", (event) => event.preventDefault());
  controls.addEventListener("input", (event) => (event.target.id === "sort" ? sort() : filter()));
  filter();
}
document.addEventListener("click", (event) => reveal(event.target.closest("a")?.hash.slice(1)));
addEventListener("beforeprint", () => all(".suite, .run").forEach((details) => (details.open = true)));
reveal(location.hash.slice(1));
