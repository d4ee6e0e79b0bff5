"use strict";
// Building elements. Strings always become text, never markup.

function element(tag, className, ...children) {
  const made = document.createElement(tag);
  if (className) made.className = className;
  made.append(...children.flat().filter((child) => child || child === 0));
  return made;
}

function linkButton(className, text, act) {
  const button = element("button", `link ${className}`, text);
  button.type = "button";
  button.addEventListener("click", act);
  return button;
}

// A message, with what it has in backticks set as code.
function withCode(text) {
  return text.split("`").map((part, at) => (at % 2 ? element("code", "", part) : part));
}

function stageBadge(stage) {
  return element("span", `badge stage-${stage}`, stage);
}

function percent(share) {
  return `${Math.round(100 * share)}\u00a0%`;
}
