"use strict";
// Talking to the server. Addresses are relative, so each carries the page's token.

const STOPPED =
  "The workbench has stopped. Copy any unsaved rules from the editor, and start `sleeprules edit` again.";
let lastRequest = Promise.resolve();

// One at a time and in order, so that an answer is never older than the one before it.
function ask(action, fields = {}) {
  const send = async () => {
    const request = {
      method: "POST",
      headers: { "Content-Type": "application/json" },
      body: JSON.stringify(fields),
    };
    const response = await fetch(action, request).catch(() => null);
    if (!response) throw new Error(STOPPED);
    const answer = await response.json();
    if (!response.ok) throw new Error(answer.error);
    return answer;
  };
  lastRequest = lastRequest.then(send, send);
  return lastRequest;
}

// `work`, such that calls made while it runs become one more run. A drag thus never builds a backlog.
function latestOnly(work) {
  let running = null;
  let again = false;
  const drain = async () => {
    try {
      while (again) {
        again = false;
        await work();
      }
    } finally {
      running = null;
    }
  };
  return () => {
    again = true;
    return (running ??= drain());
  };
}
