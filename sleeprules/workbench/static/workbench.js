"use strict";
// Joins the parts of the page: an edit is sent, and its answer is shown.

const TYPING_PAUSE = 200; // milliseconds

class Workbench {
  constructor(state) {
    Object.assign(this, { night: state.night, view: null, drags: new Map() });
    this.rescore = latestOnly(() => this.sendEdit());
    this.loadEpoch = latestOnly(() => this.fetchEpoch());
    this.editor = new Editor(state, () => this.typed());
    this.saving = new Saving(state, this.editor, this.rescore);
    this.timeline = new Timeline(byId("result"), this.loadEpoch);
    this.study = new Study(state.nights, (night) => this.chooseNight(night));
    this.pane = new EpochPane({
      overrule: (stage) => this.overrule(stage),
      openRule: (name) => this.editor.open(name, ["rules"]),
    });
    this.lists = new Lists(state, this.editor, {
      dragged: (name, value) => this.drag(name, value),
      switched: this.loadEpoch,
    });
    byId("night").append(...state.nights.map((name, at) => new Option(name, at, false, at === this.night)));
    byId("night").hidden = state.nights.length === 1;
    Object.assign(byId("night-name"), { textContent: state.nights[0], hidden: state.nights.length > 1 });
    this.listen();
    this.editor.own.setValue(this.saving.firstText);
    this.saving.show();
    this.rescore();
  }

  listen() {
    const on = (id, type, act) => byId(id).addEventListener(type, act);
    on("night", "change", ({ target }) => this.chooseNight(Number(target.value)));
    on("detail", "change", this.rescore);
    on("export", "click", () => exportHypnogram(this.night).then(this.rescore));
    on("help", "click", () => question("Keys", byId("keys").content.cloneNode(true), "Close"));
    on("warnings", "click", () =>
      question(
        "Warnings",
        element(
          "ul",
          "",
          this.view.warnings.map((text) => element("li", "", text)),
        ),
        "Close",
      ),
    );
    on("wide", "click", ({ target }) => {
      target.ariaPressed = document.body.classList.toggle("wide");
      target.textContent = target.ariaPressed === "true" ? "Show rules" : "Hide rules";
    });
    on("divider", "pointerdown", (event) => event.target.setPointerCapture(event.pointerId));
    on("divider", "pointermove", (event) => {
      if (!event.target.hasPointerCapture(event.pointerId)) return;
      document.body.style.setProperty(
        "--rules-width",
        `${Math.max(340, Math.min(innerWidth - 520, event.clientX))}px`,
      );
      this.editor.ace.resize();
    });
    addEventListener("keydown", (event) => this.pressed(event));
  }

  pressed(event) {
    if (byId("question").open) return;
    if ((event.ctrlKey || event.metaKey) && event.key.toLowerCase() === "s") {
      event.preventDefault();
      this.saving.save();
    } else if (event.target.matches("textarea, select, input:not([type=checkbox])")) {
      if (event.key === "Escape" && !event.target.closest("#editor")) event.target.blur();
    } else if (this.view && event.shiftKey && /^Arrow(Up|Down)$/.test(event.key)) {
      this.timeline.step(event.key === "ArrowUp" ? -1 : 1, "changes");
    } else if (this.view && !this.timeline.pressed(event)) {
      this.pane.pressed(event);
    }
  }

  typed() {
    this.saving.show();
    clearTimeout(this.pause);
    this.pause = setTimeout(this.rescore, TYPING_PAUSE);
  }

  drag(name, value) {
    this.drags.set(name, value);
    this.rescore();
  }

  chooseNight(night) {
    byId("night").value = this.night = night;
    byId("night").blur();
    this.rescore();
  }

  async overrule(stage) {
    await ask("overrule", {
      night: this.view.night,
      onset: this.view.epochs.onsets[this.timeline.row],
      stage,
    });
    await this.rescore();
  }

  async applyDrags() {
    for (const [name, value] of [...this.drags]) {
      this.drags.delete(name);
      const before = this.editor.text;
      const { text } = await ask("drag", { text: before, name, value });
      if (this.editor.text !== before) continue; // What was typed meanwhile must not be lost.
      const line = this.editor.setText(text);
      if (this.editor.shown > 0 || !this.editor.ace.isRowFullyVisible(line - 1)) this.editor.goTo(0, line);
    }
  }

  async sendEdit() {
    this.study.halt();
    document.body.classList.add("busy");
    try {
      await this.applyDrags();
      clearTimeout(this.pause);
      const { night } = this;
      this.show(night, await ask("edit", { text: this.editor.text, night, detail: byId("detail").checked }));
    } finally {
      document.body.classList.remove("busy");
    }
  }

  show(night, { problems, current, outline, sliders, view }) {
    if (outline) this.editor.showOutline(outline);
    this.editor.showProblems(problems);
    if (!this.drags.size) this.lists.showSliders(sliders);
    const cause = problems.find(({ severity }) => severity === "error")?.message;
    Object.assign(byId("nothing"), { hidden: Boolean(view), textContent: `Nothing is scored: ${cause}.` });
    byId("notice").hidden = current;
    byId("overview").hidden = byId("epoch").hidden = byId("export").disabled = !view;
    if (night !== this.view?.night) this.timeline.row = null;
    this.view = view && { ...view, night };
    byId("figures").replaceChildren(...(view ? nightFigures(view.figures, (kind) => this.visit(kind)) : []));
    if (view) this.showView(view);
    if (outline) this.study.rescore();
  }

  showView({ timeline, epochs, warnings, exported }) {
    const { root } = this.timeline;
    const scrolled = root.querySelector(".scroll")?.scrollLeft ?? 0;
    root.innerHTML = timeline; // made by the server's template, which escapes all text
    byId("legend").replaceChildren(...root.querySelector(".keys").children);
    epochs.changes = [...epochs.fixed, ...epochs.broken, ...epochs.changed].sort((a, b) => a - b);
    this.timeline.show(epochs, scrolled);
    Object.assign(byId("warnings"), {
      hidden: !warnings.length,
      textContent: `${warnings.length} warning${warnings.length > 1 ? "s" : ""}`,
    });
    const overruled = Object.keys(epochs.manual).length;
    byId("export").textContent = overruled ? `Export · ${overruled} overruled` : "Export";
    byId("export").classList.toggle("primary", !exported);
    if (this.timeline.row === null) this.timeline.chooseFirst();
    else this.loadEpoch();
  }

  visit(kind) {
    const rows = this.view.epochs[kind];
    this.timeline.choose(rows.find((row) => row > this.timeline.row) ?? rows[0]);
  }

  async fetchEpoch() {
    const [{ view }, { row }] = [this, this.timeline];
    if (!view) return;
    const fields = {
      night: view.night,
      onset: view.epochs.onsets[row],
      values: this.lists.group === "measures",
    };
    // An edit that overtakes this request may remove its epoch, and asks again itself.
    const answer = await ask("epoch", fields).catch(
      (problem) => view === this.view && Promise.reject(problem),
    );
    if (!answer) return;
    this.pane.show(view, row, answer);
    this.lists.showValues(answer.values);
  }
}

let workbench;
ask("start").then((state) => (workbench = new Workbench(state)));
