"use strict";
// Saving the rules, and keeping unsaved text through a reload.

class Saving {
  // `settled()` is called once the saved text is another.
  constructor(state, editor, settled) {
    Object.assign(this, { editor, settled, file: state });
    // The server has every draft that was sent. The tab also has the last keystrokes, and what they were typed over.
    const kept = JSON.parse(sessionStorage.getItem(location.pathname));
    if (kept && kept.text !== state.saved) this.file = { ...state, stamp: kept.stamp };
    this.firstText = kept?.text ?? state.draft;
    byId("file-name").textContent = state.name;
    byId("save").addEventListener("click", () => this.save());
    byId("revert").addEventListener("click", async () => {
      const choice = await question(
        "Go back to the saved rules?",
        "Undo in the editor brings your edits back.",
        "Cancel",
        "Revert",
      );
      if (choice === "Revert") await this.revert();
    });
  }

  show() {
    const { text } = this.editor;
    const { saved, stamp, name, new_from: origin } = this.file;
    const edited = text !== saved;
    if (edited) sessionStorage.setItem(location.pathname, JSON.stringify({ text, stamp }));
    else sessionStorage.removeItem(location.pathname);
    const unwritten = origin ? `a copy of ${origin}, not saved yet` : "new, not saved yet";
    byId("file-state").textContent = origin !== null ? unwritten : edited ? "unsaved changes" : "saved";
    byId("save").disabled = !edited && origin === null;
    byId("revert").disabled = !edited;
    document.title = `${edited ? "• " : ""}${name} · sleeprules`;
  }

  async save(overwrite = false) {
    const answer = await ask("save", { text: this.editor.text, stamp: this.file.stamp, overwrite });
    if (!answer.conflict) return this.take(answer);
    const choice = await question(
      `${this.file.name} has changed on disk`,
      "It was changed or removed since you opened it. If you load it, undo in the editor brings your edits back.",
      "Cancel",
      "Load the file",
      "Write over it",
    );
    if (choice === "Write over it") await this.save(true);
    if (choice === "Load the file") await this.revert();
  }

  async revert() {
    const answer = await ask("revert");
    this.editor.setText(answer.saved);
    this.take(answer);
  }

  take(file) {
    this.file = file;
    this.show();
    this.settled();
  }
}

async function exportHypnogram(night) {
  const { name, text } = await ask("export", { night });
  const link = Object.assign(element("a"), {
    href: URL.createObjectURL(new Blob([text], { type: "text/csv" })),
    download: name,
  });
  link.click();
  setTimeout(() => URL.revokeObjectURL(link.href), 60000);
  toast(`Downloaded ${name}. Give it to tune, mine or edit with --expert.`, 8);
}
