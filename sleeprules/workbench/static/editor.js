"use strict";
// The rule text in Ace: the user's own file, the files that it uses, and the problems on their lines.

class Editor {
  constructor(state, changed) {
    this.mode = ruleMode(state.words);
    this.own = this.newSession("");
    this.files = [{ name: state.name, text: null, session: this.own }];
    this.names = [];
    this.markers = [];
    const vocabulary = [
      ...state.functions.map(({ name, signature }) => ({
        value: name,
        meta: "function",
        docText: signature,
      })),
      ...state.words.keywords.map((value) => ({ value, meta: "" })),
    ];
    const completer = {
      getCompletions: (_editor, _session, _at, _prefix, give) =>
        give(null, [
          ...this.names.map(({ name, group }) => ({ value: name, meta: group.slice(0, -1), score: 1 })),
          ...vocabulary,
        ]),
    };
    this.ace = ace.edit("editor", {
      showPrintMargin: false,
      showFoldWidgets: false,
      displayIndentGuides: false,
      enableBasicAutocompletion: [completer],
    });
    this.ace.renderer.setScrollMargin(4, 4);
    this.ace.textInput.getElement().setAttribute("aria-label", "Rules");
    this.ace.commands.removeCommands(["showSettingsMenu", "openCommandPalette", "gotoline"]); // They load further files.
    this.ace.commands.addCommand({
      name: "leave",
      bindKey: "Esc",
      readOnly: true,
      exec: () => this.ace.blur(),
    });
    this.own.on("change", changed);
    byId("adopt").addEventListener("click", () => this.adopt());
    this.showFile(0);
  }

  newSession(text) {
    const session = ace.createEditSession(text, this.mode);
    // Wrapped as code, 2.5 could be broken at its point.
    session.setOptions({
      wrap: true,
      wrapMethod: "text",
      tabSize: 4,
      useSoftTabs: true,
      useWorker: false,
      newLineMode: "unix",
    });
    return session;
  }

  get text() {
    return this.own.getValue();
  }

  // Replaces only what differs, which keeps the cursor, the scroll and undo. Gives the first line changed.
  setText(text) {
    const old = this.text;
    let [same, sameAtEnd] = [0, 0];
    while (same < old.length && old[same] === text[same]) same++;
    while (
      sameAtEnd < Math.min(old.length, text.length) - same &&
      old.at(-1 - sameAtEnd) === text.at(-1 - sameAtEnd)
    )
      sameAtEnd++;
    const [from, to] = [same, old.length - sameAtEnd].map((index) => this.own.doc.indexToPosition(index));
    if (text !== old)
      this.own.replace(ace.Range.fromPoints(from, to), text.slice(same, text.length - sameAtEnd));
    return from.row + 1;
  }

  showOutline({ files, names }) {
    const shown = this.files[this.shown];
    this.names = names;
    this.files = files.map(({ name, text }) => {
      const kept =
        text === null ? this.files[0] : this.files.find((file) => file.name === name && file.text === text);
      return kept ?? { name, text, session: this.newSession(text) };
    });
    this.showFile(Math.max(0, this.files.indexOf(shown)));
  }

  showFile(index) {
    this.shown = index;
    this.ace.setSession(this.files[index].session);
    this.ace.setReadOnly(index > 0);
    byId("inherited").hidden = index === 0;
    byId("files").replaceChildren(
      ...this.files.map(({ name }, at) => {
        const tab = element("button", at === index ? "chosen" : "", name);
        tab.addEventListener("click", () => this.showFile(at));
        return tab;
      }),
    );
    this.ace.resize();
  }

  goTo(file, line, column = 0) {
    document.body.classList.contains("wide") && byId("wide").click();
    this.showFile(file);
    this.ace.resize(true);
    this.ace.gotoLine(line, column, false);
    this.ace.scrollToLine(line - 1, true, false);
  }

  open(name, groups) {
    const place = this.names.find((each) => each.name === name && groups.includes(each.group))?.place;
    if (place) this.goTo(place.file, place.line);
  }

  insert(text) {
    this.showFile(0);
    this.ace.insert(text);
    this.ace.focus();
  }

  // A statement of the same name in the user's file replaces the inherited one.
  adopt() {
    const line = this.ace.getCursorPosition().row + 1;
    const found = this.names.find(
      ({ place }) => place?.file === this.shown && place.line <= line && line <= place.last_line,
    );
    if (!found)
      return toast(
        "Put the cursor in a setting, event, measure or rule that your file does not replace yet.",
      );
    const lines = this.files[this.shown].session.getLines(found.place.line - 1, found.place.last_line - 1);
    this.setText(`${this.text.trimEnd()}\n\n${lines.join("\n")}\n`);
    this.goTo(0, this.own.getLength() - lines.length);
    this.ace.focus();
  }

  showProblems(problems) {
    const own = problems.filter((problem) => problem.own);
    const wording = ({ message, fix }) => (fix ? `${message}\n${fix}` : message);
    this.own.setAnnotations(
      own.map((each) => ({ row: each.line - 1, column: 0, type: each.severity, text: wording(each) })),
    );
    this.markers.forEach((marker) => this.own.removeMarker(marker));
    this.markers = own.map(({ line, column, end_column: end, severity }) =>
      this.own.addMarker(
        new ace.Range(line - 1, column - 1, line - 1, Math.max(end - 1, column)),
        `mark ${severity}`,
        "text",
      ),
    );
    byId("problems").replaceChildren(
      ...problems.map((problem) => {
        const file = problem.own ? 0 : this.files.findIndex(({ name }) => name === problem.file);
        const place =
          problem.line &&
          linkButton("", `${problem.own ? "Line" : problem.file} ${problem.line}`, () => {
            if (file >= 0) this.goTo(file, problem.line, problem.column - 1);
            this.ace.focus();
          });
        const fix = problem.fix && element("span", "quiet", " — ", withCode(problem.fix));
        return element("li", problem.severity, place, element("span", "", withCode(problem.message), fix));
      }),
    );
    this.ace.resize();
  }
}
