// The page works without this file. It adds the live progress bar, and checks the size before an upload.
const bar = document.querySelector("progress");

async function follow() {
  const state = await fetch("progress").then(answer => answer.json()).catch(() => undefined);
  if (state === null) return location.reload();
  document.querySelector("#stage").textContent = state ? state.label : "relfit has stopped. Start it again";
  if (state?.share) bar.value = state.share;
  if (state) setTimeout(follow, 300);
}
if (bar) follow();

const inputs = [...document.querySelectorAll("input[type=file]")];
for (const input of inputs) {
  input.addEventListener("change", () => {
    const size = inputs.flatMap(each => [...each.files]).reduce((sum, file) => sum + file.size, 0);
    const over = size > 0.99 * input.form.dataset.limit;
    for (const each of inputs) each.setCustomValidity("");
    input.setCustomValidity(over ? "These files are over the limit. Zip them, or use the command line." : "");
    input.reportValidity();
  });
}
