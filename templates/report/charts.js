// Builds each chart from its JSON data, with controls for the variables and the last period.

function matches(text, query) {
  const lower = text.toLowerCase();
  return query.toLowerCase().split(/\s+/).every((word) => lower.includes(word));
}

function panelElement(data, panel, length) {
  const title = element("div", { class: "panel-title", title: `${panel.name} ${panel.description}` });
  title.innerHTML = panel.symbol; // MathML that dsgegen wrote, with the user's text escaped
  title.append(" ", panel.description);
  const entries = panel.curves.map(({ label, pen }) => element("span", {}, swatch(pen), label));
  return element(
    "div",
    { class: "panel", "data-series": panel.name },
    title,
    element("div", { class: "legend" }, ...(entries.length > 1 ? entries : [])),
    plot(panel, data.axes[panel.x].slice(0, length ?? undefined), data.quarterly),
  );
}

function chooser(data, chosen, redraw) {
  const choices = data.panels.map((panel, place) => {
    const box = element("input", { type: "checkbox", value: panel.name });
    box.checked = chosen.has(place);
    box.addEventListener("change", () => {
      chosen[box.checked ? "add" : "delete"](place);
      redraw();
    });
    return element("label", {}, box, " ", element("code", {}, panel.name), " ", panel.description);
  });
  const filter = element("input", { type: "search", placeholder: "Filter", "aria-label": "Filter the variables" });
  filter.addEventListener("input", () => {
    for (const choice of choices) choice.hidden = !matches(choice.textContent, filter.value);
  });
  return element("div", { class: "chooser" }, filter, element("div", { class: "choices" }, ...choices));
}

function button(text, action) {
  const node = element("button", { type: "button" }, text);
  node.addEventListener("click", action);
  return node;
}

function setUpChart(figure) {
  const data = JSON.parse(figure.querySelector("script").textContent);
  const panels = element("div", { class: "panels" });
  const chosen = new Set();
  const count = element("output");
  const most = data.axes[0].length;
  const slider = element("input", { type: "range", min: Math.min(2, most), max: most });
  let list = null;

  function redraw() {
    const length = data.length && Number(slider.value);
    count.value = length ? timeText(data.axes[0][length - 1], data.quarterly) : "";
    panels.replaceChildren(...[...chosen].map((place) => panelElement(data, data.panels[place], length)));
  }
  function choose(number) {
    chosen.clear();
    for (let place = 0; place < number; place++) chosen.add(place);
    list?.querySelectorAll("[type=checkbox]").forEach((box, place) => (box.checked = place < number));
    redraw();
  }
  function reset() {
    slider.value = data.length ?? most;
    choose(data.shown);
  }

  const opener = button("Choose variables", () => {
    // The list is built on first use, since a large model has thousands of variables.
    if (list) list.hidden = !list.hidden;
    else controls.after((list = chooser(data, chosen, redraw)));
    opener.setAttribute("aria-expanded", !list.hidden);
  });
  opener.setAttribute("aria-expanded", false);
  const controls = element("div", { class: "controls" }, opener, button("Clear", () => choose(0)), button("Reset", reset));
  if (data.length) controls.append(element("label", {}, `Last ${data.panels[0].axis}`, slider, count));
  slider.addEventListener("input", redraw);
  figure.append(controls, panels);
  reset();
}

document.querySelectorAll("figure.chart").forEach(setUpChart);
