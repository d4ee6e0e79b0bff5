"use strict";
// The lists under the editor: sliders for the settings, and the names that rules can use.

class Lists {
  // `dragged(name, value)` hears of a slider, and `switched()` of another list being shown.
  constructor(state, editor, { dragged, switched }) {
    Object.assign(this, { editor, dragged, sliders: new Map(), values: {} });
    this.functions = state.functions.map(({ name, signature, help }) => ({
      name,
      group: "functions",
      about: help.split("\n")[0],
      signature,
      help,
    }));
    byId("groups").querySelector("[data-group=nights]").hidden = state.nights.length === 1;
    byId("groups").addEventListener("click", ({ target }) => {
      if (!target.dataset.group) return;
      this.showGroup(target.dataset.group);
      switched();
    });
    byId("filter").addEventListener("input", () => this.showGroup(this.group));
    this.showGroup("settings");
  }

  showGroup(group) {
    if (group !== this.group) byId("lists").scrollTop = 0;
    this.group = group;
    for (const tab of byId("groups").querySelectorAll("button"))
      tab.classList.toggle("chosen", tab.dataset.group === group);
    const shown = { settings: "sliders", nights: "study" }[group] ?? "names";
    for (const list of byId("lists").children) list.hidden = list.id !== shown;
    const matches = (text) => text.toLowerCase().includes(byId("filter").value.trim().toLowerCase());
    for (const row of byId("lists").querySelectorAll("[data-name]")) row.hidden = !matches(row.dataset.name);
    if (shown !== "names") return;
    const entries = [...this.editor.names, ...this.functions].filter(
      (each) => each.group === group && matches(`${each.name} ${each.about}`),
    );
    byId("names").replaceChildren(...entries.map((entry) => this.nameRow(entry)));
  }

  showValues(values) {
    this.values = values;
    if (this.group === "measures") this.showGroup(this.group);
  }

  nameRow({ name, group, about, place, signature, help }) {
    const open = () =>
      help
        ? question(signature, element("p", "help", help), "Close")
        : place && this.editor.goTo(place.file, place.line);
    const insert = group !== "rules" && linkButton("", "insert", () => this.editor.insert(name));
    const value =
      group === "measures" && Object.hasOwn(this.values, name) && element("b", "", this.values[name]);
    const row = element(
      "div",
      "",
      linkButton("name", name, open),
      element("span", "quiet", about),
      value,
      insert,
    );
    row.title = about;
    return row;
  }

  // Rows are kept and updated, as replacing one would end its drag.
  showSliders(settings) {
    const rows = settings.map((setting) => this.sliders.get(setting.name) ?? this.newSlider(setting.name));
    if (rows.length !== this.sliders.size || rows.some((row, at) => row !== byId("sliders").children[at])) {
      byId("sliders").replaceChildren(...rows);
    }
    this.sliders = new Map(settings.map(({ name }, at) => [name, rows[at]]));
    for (const [at, setting] of settings.entries()) {
      const [, input, output, reset] = rows[at].children;
      rows[at].setting = setting;
      input.disabled = !("value" in setting);
      reset.disabled = input.disabled || setting.value === setting.saved;
      reset.title = `Back to ${setting.saved} ${setting.unit}, as saved`;
      if (input.matches(":active")) continue;
      if (!input.disabled)
        Object.assign(input, {
          min: setting.low,
          max: setting.high,
          step: setting.step,
          value: setting.value,
        });
      output.textContent = input.disabled ? setting.shown : `${setting.value} ${setting.unit}`;
    }
    this.showGroup(this.group);
  }

  newSlider(name) {
    const [input, output] = [
      Object.assign(element("input"), { type: "range", ariaLabel: name }),
      element("output"),
    ];
    const reset = linkButton("reset", "↺", () => this.dragged(name, row.setting.saved));
    const row = element(
      "div",
      "",
      linkButton("name", name, () => this.editor.open(name, ["settings"])),
      input,
      output,
      reset,
    );
    row.dataset.name = name;
    input.addEventListener("input", () => {
      output.textContent = `${input.value} ${row.setting.unit}`;
      this.dragged(name, Number(input.value));
    });
    return row;
  }
}
