"use strict";
// Telling and asking the user.

const byId = (id) => document.getElementById(id);
let toastTimer;

function toast(text, seconds = 4) {
  Object.assign(byId("toast"), { textContent: text, hidden: false });
  clearTimeout(toastTimer);
  toastTimer = setTimeout(() => (byId("toast").hidden = true), 1000 * seconds);
}

// Gives the button that was chosen. The first is the safe one, which Esc chooses too.
function question(title, body, ...buttons) {
  const dialog = byId("question");
  dialog.returnValue = buttons[0];
  dialog.querySelector("h2").textContent = title;
  dialog.querySelector("div").replaceChildren(body);
  dialog.querySelector("footer").replaceChildren(
    ...buttons.map((label) => {
      const button = element("button", "", label);
      button.addEventListener("click", () => dialog.close(label));
      return button;
    }),
  );
  dialog.showModal();
  return new Promise((resolve) =>
    dialog.addEventListener("close", () => resolve(dialog.returnValue), { once: true }),
  );
}

addEventListener("unhandledrejection", (event) => {
  event.preventDefault();
  toast(event.reason.message, 12);
});
