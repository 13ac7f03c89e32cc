// The page works without this file. It adds dropping, the live progress bar, and the mark on a report
// whose form has been changed since.
const form = document.querySelector("#form");
const chooser = document.querySelector("#files");
const bar = document.querySelector("progress");
let leaving = false;
history.scrollRestoration = "manual";

async function follow() {
  const state = await fetch("progress").then(answer => answer.json()).catch(() => undefined);
  if (leaving) return;
  if (state === null) return location.reload();
  document.querySelector("#stage").textContent = state ? state.label : "relfit has stopped. Start it again";
  if (state?.share) bar.value = state.share;
  if (state) setTimeout(follow, 200);
}

function upload() {
  const size = [...chooser.files].reduce((sum, file) => sum + file.size, 0);
  const over = size > 0.99 * form.dataset.limit;
  document.querySelector("#too-large").hidden = !over;
  if (over) chooser.value = "";
  else if (chooser.files.length) form.requestSubmit(document.querySelector("#read"));
}

// Only a covariate has a value for the given unit.
function showGiven() {
  for (const label of form.querySelectorAll("[data-covariate]")) {
    const controls = [...label.closest(".panel").querySelectorAll("[name$='.covariate']")];
    const chosen = controls.flatMap(own => own.type === "checkbox" && !own.checked ? [] : own.value.split("\n"));
    label.hidden = !chosen.some(name => name.trim().replace(/:category$/, "") === label.dataset.covariate);
    label.querySelector("[name]").disabled = label.hidden;
  }
}

function answers() {
  return JSON.stringify([...new FormData(form)].filter(([name]) => name !== "files"));
}

let asShown;
function compare() {
  showGiven();
  asShown ??= answers();
  document.body.classList.toggle("stale", answers() !== asShown);
}

addEventListener("submit", event => {
  if (leaving) event.preventDefault();
  leaving = true;
});
addEventListener("dragover", event => event.preventDefault());
addEventListener("drop", event => {
  if (!event.dataTransfer.files.length) return;
  event.preventDefault();
  if (!form) return;
  chooser.files = event.dataTransfer.files;
  upload();
});
chooser?.addEventListener("change", upload);
form?.addEventListener("input", compare);
form?.addEventListener("change", compare);
// A browser that comes back to a page may bring back what was typed on it after its report was made.
addEventListener("pageshow", () => {
  leaving = false;
  form?.reset();
  if (form) compare();
  if (bar) follow();
  const news = ["[role=alert]", "#report", ".drop"].map(own => document.querySelector(own)).find(Boolean);
  if (form?.querySelector(".files, .study")) news.scrollIntoView();
});
// Closed sections are printed too.
addEventListener("beforeprint", () => {
  for (const section of document.querySelectorAll(".report:not(.brief) details")) section.open = true;
});
