"use strict";
// Kappa and the changes since saving: of the night on screen, and of a whole study.

const kappaText = (kappa) => (kappa === null ? "–" : kappa.toFixed(3));

function kappaFigure(label, { kappa, saved_kappa: saved }) {
  const gain =
    kappa === null || saved === null ? 0 : Number((kappaText(kappa) - kappaText(saved)).toFixed(3));
  const change =
    gain !== 0 &&
    element("span", gain > 0 ? "good" : "bad", ` ${gain > 0 ? "+" : "−"}${Math.abs(gain).toFixed(3)}`);
  return kappa === null
    ? ""
    : element("span", "kappa", `${label} `, element("b", "", kappaText(kappa)), change);
}

// `visit(kind)` goes to the next epoch of that kind.
function nightFigures(figures, visit) {
  const kinds = ["fixed", "broken", "changed"].filter(
    (kind) => figures[kind] || (figures.kappa === null) === (kind === "changed"),
  );
  return [
    kappaFigure("κ", figures),
    ...kinds.map((kind) => {
      const button = linkButton(`count ${kind}`, `${figures[kind]} ${kind}`, () => visit(kind));
      return Object.assign(button, {
        disabled: !figures[kind],
        title: `Epochs ${kind} since saving. Click for the next.`,
      });
    }),
  ];
}

class Study {
  constructor(names, choose) {
    this.round = 0;
    this.rows = [null, ...names].map((name, at) => {
      const row = element(
        "tr",
        "",
        element("td", "", at ? linkButton("", name, () => choose(at - 1)) : element("b", "", "All nights")),
      );
      if (at) row.dataset.name = name;
      return row;
    });
    byId("study").tBodies[0].append(...this.rows);
    this.figure = byId("pooled");
  }

  halt() {
    this.round++;
  }

  // Night by night, so that an edit waits for one night at most.
  async rescore() {
    const [round, [total, ...nights]] = [++this.round, this.rows];
    if (nights.length === 1) return;
    for (const row of [...this.rows, this.figure]) row.classList.add("stale");
    await new Promise((resolve) => setTimeout(resolve, 300));
    let [pooled, failed] = [null, 0];
    for (const [night, row] of nights.entries()) {
      if (round !== this.round) return;
      const answer = await ask("tally", { night }).catch((problem) => problem);
      if (round !== this.round) return;
      failed += !answer.study;
      pooled = answer.study ?? pooled;
      this.fill(row, answer.night ?? answer);
    }
    if (!pooled) return;
    this.fill(total, pooled);
    this.figure.replaceChildren(
      kappaFigure(`${nights.length - failed}${failed ? ` of ${nights.length}` : ""} nights`, pooled),
    );
    this.figure.classList.remove("stale");
  }

  fill(row, figures) {
    const cells =
      figures instanceof Error
        ? [Object.assign(element("td", "bad", figures.message), { colSpan: 5 })]
        : [
            element("td", "n", element("b", "", kappaText(figures.kappa))),
            element("td", "n quiet", kappaText(figures.saved_kappa)),
            element("td", "n good", figures.fixed || ""),
            element("td", "n bad", figures.broken || ""),
            element("td", "n quiet", figures.changed || ""),
          ];
    row.replaceChildren(row.firstChild, ...cells);
    row.classList.remove("stale");
  }
}
