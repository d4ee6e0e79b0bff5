"use strict";
// Choosing an epoch on the timeline, by pointer or key, and zooming it.

const MOST_ZOOM = 16;

function clockTime(epochs, seconds) {
  const known = epochs.clock !== null;
  const time = Math.floor(known ? (epochs.clock + seconds) % 86400 : seconds);
  const two = (part) => String(Math.floor(part)).padStart(2, "0");
  return `${known ? two(time / 3600) : `+${Math.floor(time / 3600)}`}:${two((time / 60) % 60)}:${two(time % 60)}`;
}

class Timeline {
  // `scope` holds the .timeline and its buttons. `chosen(row)` hears of each choice.
  constructor(scope, chosen) {
    Object.assign(this, {
      scope,
      chosen,
      root: scope.querySelector(".timeline"),
      zoom: 1,
      row: null,
      epochs: null,
    });
    this.root.addEventListener("pointerdown", (event) => this.point(event, true));
    this.root.addEventListener("pointermove", (event) => this.point(event, event.buttons === 1));
    scope.addEventListener("click", (event) => {
      const button = event.target.closest("button");
      if (!this.epochs || !button) return;
      if (button.dataset.zoom) this.setZoom(this.zoom * button.dataset.zoom);
      if (button.dataset.step) this.step(Number(button.dataset.step), button.parentElement.dataset.among);
    });
  }

  // Call after the strips were drawn or replaced. The choice stays at its time.
  show(epochs, scrolled = 0) {
    const onset = this.epochs && this.row !== null ? this.epochs.onsets[this.row] : null;
    this.epochs = epochs;
    this.first = epochs.onsets[0];
    this.seconds = epochs.onsets.at(-1) + epochs.length - this.first;
    this.row = onset === null ? null : this.rowAt(onset);
    for (const group of this.scope.querySelectorAll("[data-among]"))
      group.hidden = !epochs[group.dataset.among].length;
    this.setZoom(this.zoom);
    this.root.querySelector(".scroll").scrollLeft = scrolled;
  }

  rowAt(seconds) {
    return Math.max(
      0,
      this.epochs.onsets.findLastIndex((onset) => onset <= seconds),
    );
  }

  point(event, pressed) {
    const tracks = event.target.closest(".tracks");
    if (!tracks) return;
    const box = tracks.getBoundingClientRect();
    const row = this.rowAt(this.first + ((event.clientX - box.left) / box.width) * this.seconds);
    const { numbers, onsets, stages } = this.epochs;
    tracks.title = `Epoch ${numbers[row]}, ${clockTime(this.epochs, onsets[row])}: ${stages[row]}`;
    if (pressed && row !== this.row) this.choose(row);
  }

  choose(row) {
    this.row = row;
    this.placeCursor();
    this.chosen(row);
  }

  // `among` names a list of rows to step through, in place of all of them.
  step(direction, among) {
    const rows = among ? this.epochs[among] : this.epochs.onsets.map((_, row) => row);
    const next = direction > 0 ? rows.find((row) => row > this.row) : rows.findLast((row) => row < this.row);
    if (next !== undefined) this.choose(next);
  }

  // Whether the key was one of the timeline's.
  pressed(event) {
    if (!this.epochs || event.ctrlKey || event.metaKey || event.altKey) return false;
    const sideways = { ArrowLeft: -1, ArrowRight: 1 }[event.key];
    const upright = { ArrowUp: -1, ArrowDown: 1 }[event.key];
    if (sideways) this.step(sideways, event.shiftKey ? "doubtful" : undefined);
    else if (upright) this.step(upright, this.epochs.expert ? "disagreements" : "doubtful");
    else return false;
    event.preventDefault();
    return true;
  }

  // Where a reader would start: the first disagreement, else the first doubt.
  chooseFirst() {
    this.choose(this.epochs.disagreements[0] ?? this.epochs.doubtful[0] ?? 0);
  }

  setZoom(zoom) {
    this.zoom = Math.min(MOST_ZOOM, Math.max(1, zoom));
    this.root.dataset.zoom = this.zoom;
    this.root.querySelector(".tracks").style.width = `${100 * this.zoom}%`;
    const [out, into] = this.scope.querySelectorAll("button[data-zoom]");
    [out.disabled, into.disabled] = [this.zoom === 1, this.zoom === MOST_ZOOM];
    this.placeCursor();
  }

  placeCursor() {
    if (this.row === null) return;
    const [cursor, scroll] = [this.root.querySelector(".cursor"), this.root.querySelector(".scroll")];
    const place = (this.epochs.onsets[this.row] - this.first) / this.seconds;
    cursor.hidden = false;
    cursor.style.left = `${100 * place}%`;
    cursor.style.width = `${(100 * this.epochs.length) / this.seconds}%`;
    if (this.zoom === 1) return;
    const x = place * scroll.scrollWidth - scroll.scrollLeft;
    if (x < 0 || x > scroll.clientWidth - 2) scroll.scrollLeft += x - scroll.clientWidth / 2;
  }
}
