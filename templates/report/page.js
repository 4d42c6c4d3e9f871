// Adds search to tables and tooltips to symbols, and highlights the current section in the contents.

function setUpTable(figure) {
  const rows = [...figure.querySelector("tbody").rows];
  if (rows.length < 2) return;
  const search = element("input", { type: "search", placeholder: "Search", "aria-label": "Search this table" });
  const everything = element("input", { type: "checkbox" });
  const count = element("output");
  const controls = element("div", { class: "controls" }, search);
  if (figure.querySelector(".extra")) {
    controls.append(element("label", {}, everything, "Show more"));
  }
  let texts = null;
  controls.addEventListener("input", () => {
    // NFKC turns Unicode's mathematical italics into ordinary letters, which can be typed.
    texts ??= rows.map((row) =>
      [row.dataset.keywords ?? "", ...[...row.cells].map((cell) => cell.textContent)].join(" ").normalize("NFKC"),
    );
    const query = search.value.trim().normalize("NFKC");
    rows.forEach((row, place) => {
      row.hidden = query ? !matches(texts[place], query) : row.matches(".extra") && !everything.checked;
    });
    figure.querySelector("table").classList.toggle("whole", everything.checked);
    count.value = query ? `${rows.filter((row) => !row.hidden).length} of ${rows.length} rows` : "";
  });
  controls.append(count);
  figure.querySelector("figcaption").after(controls);
}

function describeSymbols() {
  const glossary = new Map(Object.entries(JSON.parse(document.getElementById("glossary").textContent)));
  document.addEventListener("pointerover", (event) => {
    const name = event.target.closest("[data-name]")?.getAttribute("data-name");
    if (name) showTip(event.clientX, event.clientY, element("code", {}, name), " ", glossary.get(name) ?? "");
    else if (!event.target.closest(".plot")) tip.hidden = true;
  });
}

function highlightCurrentSection() {
  const links = [...document.querySelectorAll("nav a")];
  const targets = links.map((link) => document.getElementById(link.hash.slice(1)));
  addEventListener("scroll", () => {
    const current = targets.findLastIndex((target) => target.getBoundingClientRect().top < 80);
    links.forEach((link, place) => {
      link.ariaCurrent = place === current && place > 0 ? "location" : null;
    });
  });
}

document.querySelectorAll("figure.table").forEach(setUpTable);
describeSymbols();
highlightCurrentSection();
