// A tap on a figure, or Enter, shows it large enough to read. Another tap closes it.
function enlarge(event) {
  const figure = event.target.closest(".bd-article img");
  if (!figure || (event.type === "keydown" && event.key !== "Enter")) return;
  event.preventDefault();
  const dialog = Object.assign(document.createElement("dialog"), { className: "enlarged" });
  dialog.setAttribute("aria-label", "The figure, enlarged");
  dialog.append(
    Object.assign(document.createElement("button"), { textContent: "Close" }),
    Object.assign(new Image(), { src: figure.src, alt: figure.alt }),
  );
  dialog.addEventListener("click", () => dialog.close());
  dialog.addEventListener("close", () => dialog.remove());
  document.body.append(dialog);
  dialog.showModal();
}

addEventListener("click", enlarge);
addEventListener("keydown", enlarge);
addEventListener("DOMContentLoaded", () => {
  for (const figure of document.querySelectorAll(".bd-article img")) figure.tabIndex = 0;
  for (const link of document.querySelectorAll("a.wheel")) link.textContent = `"${link.href}"`;
  // The theme loads the search on every page, so Sphinx takes each for the list of results.
  if (!document.querySelector("#search-results")) SphinxHighlight.highlightSearchWords();
});
