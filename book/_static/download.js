// A browser ignores `download` on a page that was opened from disk, and shows the file instead.
// So each notebook has a twin that is a script, which hands its text to saveText.

function saveText(name, text) {
  const link = document.createElement("a");
  link.href = URL.createObjectURL(new Blob([text], { type: "application/x-ipynb+json" }));
  link.download = name;
  link.click();
}

document.addEventListener("click", (event) => {
  const link = event.target.closest("a[data-script]");
  if (!link || location.protocol !== "file:") return;
  event.preventDefault();
  const script = document.createElement("script");
  script.src = link.dataset.script;
  script.onerror = () => location.assign(link.href);
  document.head.append(script);
});
