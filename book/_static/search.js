// Put under each search result a passage from its page. Sphinx's own excerpts are cut from the
// page's raw text, with its TeX and the labels of its buttons.
const WORDS_BEFORE = 12;
const WORDS_SHOWN = 42;
const STEM_LETTERS = 5; // a search for "signatures" also finds "signature"
const NOT_PROSE = "script, summary, .headerlink, .chapter-links, .figure-links, .toctree-wrapper";

const query = new URLSearchParams(location.search).get("q") ?? "";
const stems = (query.toLowerCase().match(/[\p{L}\p{N}_]+/gu) ?? [])
  .filter((word) => word.length > 2)
  .map((word) => word.slice(0, STEM_LETTERS));
const matches = (text) => stems.filter((stem) => text.toLowerCase().includes(stem)).length;

// The words of an element, each with its space. A formula counts as one, so that it is never cut.
function words(element) {
  return [...element.childNodes].flatMap((node) => {
    if (node.nodeType === Node.TEXT_NODE) return node.data.match(/\S+\s*|\s+/g) ?? [];
    return node.classList?.contains("math") ? [node] : words(node);
  });
}

// A figure's caption, or else the paragraph that has the most of the query.
function passage(page, anchor) {
  const article = page.querySelector("article");
  article.querySelectorAll(NOT_PROSE).forEach((element) => element.remove());
  const target = page.getElementById(anchor) ?? article;
  if (anchor.startsWith("paper-figure-")) return target.nextElementSibling.querySelector("figcaption p");
  const paragraphs = [...(target.closest("section") ?? article).querySelectorAll("p")];
  const best = Math.max(...paragraphs.map((p) => matches(p.textContent)));
  return paragraphs.find((p) => matches(p.textContent) === best);
}

function highlighted(textContent) {
  return Object.assign(document.createElement("span"), { className: "highlighted", textContent });
}

function excerpt(paragraph) {
  const all = words(paragraph);
  const isMatch = (word) => typeof word === "string" && matches(word) > 0;
  const start = Math.max(0, all.findIndex(isMatch) - WORDS_BEFORE);
  const end = start + WORDS_SHOWN;
  const box = Object.assign(document.createElement("p"), { className: "context" });
  if (start > 0) box.append("… ");
  for (const word of all.slice(start, end)) {
    if (isMatch(word)) box.append(highlighted(word.trimEnd()), word.match(/\s*$/)[0]);
    else box.append(word);
  }
  if (end < all.length) box.append(" …");
  return box;
}

async function describe(result) {
  const link = result.querySelector("a");
  const response = await fetch(link.href);
  const page = new DOMParser().parseFromString(await response.text(), "text/html");
  const paragraph = passage(page, link.hash.slice(1));
  if (!paragraph) return;
  const box = excerpt(paragraph);
  await MathJax.startup.promise;
  result.append(box);
  await MathJax.typesetPromise([box]);
}

// A browser forbids fetching pages when the book is opened from disk.
if (location.protocol !== "file:") {
  const results = document.getElementById("search-results");
  const seen = new WeakSet();
  const describeNew = () => {
    for (const result of results.querySelectorAll("ul.search > li")) {
      // A function or a class comes with a description.
      if (!seen.has(result) && !result.querySelector(":scope > span")) describe(result);
      seen.add(result);
    }
  };
  new MutationObserver(describeNew).observe(results, { childList: true, subtree: true });
}
