"use strict";
// The chosen epoch: its signals, its reason, and overruling it.

const STAGE_KEYS = {
  w: /^W$/,
  0: /^W$/,
  1: /1$/,
  2: /2$/,
  3: /3$/,
  4: /4$/,
  r: /^R$/,
  5: /^R$/,
  m: /^MT$/,
  u: /^\?$/,
};

class EpochPane {
  // `overrule(stage)` takes null for the rules' own stage.
  constructor({ overrule, openRule }) {
    Object.assign(this, { overrule, openRule, eventsShown: new Map(), stages: [], answer: null });
    byId("sensitivity").addEventListener("change", ({ target }) => {
      target.blur();
      this.draw();
    });
    new ResizeObserver(() => this.draw()).observe(byId("epoch"));
  }

  show({ epochs, stages }, row, answer) {
    Object.assign(this, { answer, seconds: epochs.length, stages: [...stages, "?"] });
    const manual = epochs.manual[row];
    const change = ["fixed", "broken", "changed"].find((kind) => epochs[kind].includes(row));
    byId("epoch")
      .querySelector(".epoch-head")
      .replaceChildren(
        ...epochHead(epochs, row, answer.reason),
        manual ? element("span", "overruled", "overruled ", stageBadge(manual)) : "",
        change ? element("span", `count ${change}`, change) : "",
      );
    byId("epoch")
      .querySelector(".reason")
      .replaceChildren(
        ...reasonParts(
          answer.reason,
          this.openRule,
          manual && manual !== epochs.stages[row] ? "your" : undefined,
        ),
      );
    byId("overrule").replaceChildren(
      "Overrule ",
      ...stages.map((stage) => {
        const button = element("button", stage === manual ? "chosen" : "", stage);
        button.addEventListener("click", () => this.overrule(stage === manual ? null : stage));
        return button;
      }),
    );
    this.draw();
  }

  // Whether the key was one of the pane's.
  pressed(event) {
    if (event.ctrlKey || event.metaKey || event.altKey || !this.answer) return false;
    const key = event.key.toLowerCase();
    const stage = ["delete", "backspace"].includes(key)
      ? null
      : this.stages.find((each) => STAGE_KEYS[key]?.test(each));
    if (stage === undefined) return false;
    event.preventDefault();
    this.overrule(stage);
    return true;
  }

  draw() {
    if (!this.answer || byId("epoch").hidden) return;
    const { traces } = this.answer;
    const events = this.answer.events.map((each, at) => ({
      ...each,
      style: `event-${at % 12}`,
      shown: this.eventsShown.get(each.name) ?? each.role !== null,
    }));
    const layout = {
      seconds: this.seconds,
      width: byId("signals").clientWidth,
      room: 0.5 * byId("epoch-body").clientHeight,
      sensitivity: Number(byId("sensitivity").value),
    };
    byId("sensitivity").hidden = !traces.length;
    byId("signals").replaceChildren(
      traces.length
        ? drawSignals(
            traces,
            events.filter(({ shown }) => shown),
            layout,
          )
        : element("p", "quiet", "A feature table holds no signals. Its values are under Measures."),
    );
    byId("event-keys").replaceChildren(
      ...events
        .filter(({ spans }) => spans.length)
        .map(({ name, style, spans, shown }) => {
          const key = linkButton(
            `key ${shown ? "" : "off"}`,
            [element("i", style), `${name} ×${spans.length}`],
            () => {
              this.eventsShown.set(name, !shown);
              this.draw();
            },
          );
          return Object.assign(key, { title: shown ? "Hide it" : "Show it" });
        }),
    );
  }
}
