// The review keeps its state in `lines`, and makes elements only for what is looked at.

const LINES_AT_ONCE = 50;
const PLACES_AT_ONCE = 100;

const byId = (id) => document.getElementById(id);
const { lines, given, decisions } = JSON.parse(byId("review").textContent);
const lineOf = new WeakMap(); // by its element
const renamings = []; // verdicts that a name itself is a wrong spelling of what was typed
const unsaved = new Set(); // the buttons whose files are out of date
let matching = []; // the lines that pass the filters

for (const line of lines) {
  line.typed = line.term;
  line.answer = null; // true, false, or null until one is given
  line.opened = 0; // how many of its places are shown; with none, the examples are
}

// Showing

const counted = (count, noun) => `${count.toLocaleString("en")} ${noun}${count === 1 ? "" : "s"}`;
const tickedIn = (line) => line.places.filter((place) => place.decision?.accepted).length;
const isSuggested = (line) => (decisions ? tickedIn(line) === line.count : line.isLikely);
const copyOf = (template) => byId(template).content.firstElementChild.cloneNode(true);

function withText(tag, text) {
  const element = document.createElement(tag);
  element.textContent = text;
  return element;
}

function replacementAt(line, place) {
  return line.typed === line.term ? place.decision.replacement : place.around.join(line.typed);
}

function placeElement(line, place) {
  const element = copyOf("place");
  const [box, play, context, where] = element.children;
  const [before, heard, after] = place.text;
  context.append(`${before} `, withText("mark", heard), " ", after);
  where.append(...place.where.flatMap((part) => [" · ", withText("bdi", part)]).slice(1));
  if (place.clip) play.dataset.clip = place.clip;
  else play.remove();
  if (!place.decision) {
    box.remove();
    return element;
  }
  // In a script without spaces, the decision has the whole clause, and the mark just the name.
  const replacement = heard === place.decision.heard ? replacementAt(line, place) : line.typed;
  context.querySelector("mark").after(" ", withText("ins", replacement), " ");
  box.checked = place.decision.accepted;
  box.addEventListener("change", () => tick(line, place, box.checked));
  return element;
}

function showPlaces(line) {
  const places = line.opened ? line.places.slice(0, line.opened) : line.examples.map((n) => line.places[n]);
  line.element.querySelector("ol").replaceChildren(...places.map((place) => placeElement(line, place)));
  line.element.querySelector(".more-places").hidden = !line.opened || line.opened >= line.places.length;
}

function showAnswer(line) {
  const part = (selector) => line.element.querySelector(selector);
  for (const [button, answer] of [[part(".yes"), true], [part(".no"), false]]) {
    button.setAttribute("aria-pressed", line.answer === answer);
    button.classList.toggle("suggested", line.answer === null && answer && isSuggested(line));
  }
  part(".term").value = line.typed;
  part(".rename").hidden = line.typed === line.term || line.isRenamed === true;
  part(".rename").textContent = `Write “${line.typed}” for “${line.term}” and all its spellings too`;
  const ticked = decisions ? `, ${tickedIn(line).toLocaleString("en")} ticked` : "";
  const held = line.places.length < line.count ? `, of which the page has ${line.places.length}` : "";
  part(".open").textContent = counted(line.count, "place") + ticked + held;
  part(".open").setAttribute("aria-expanded", line.opened > 0);
}

function show(line) {
  if (!line.element) return;
  showAnswer(line);
  showPlaces(line);
}

function lineElement(line) {
  if (!line.element) {
    line.element = copyOf("line");
    line.element.querySelector(".spelling").textContent = line.shown;
    line.element.querySelector(".score").textContent = `${Math.round(100 * line.score)}%`;
    line.element.setAttribute("aria-label", line.shown);
    lineOf.set(line.element, line);
    show(line);
  }
  return line.element;
}

function showMoreLines() {
  const shown = byId("lines").childElementCount;
  byId("lines").append(...matching.slice(shown, shown + LINES_AT_ONCE).map(lineElement));
  byId("more-lines").hidden = shown + LINES_AT_ONCE >= matching.length;
}

function filterLines() {
  const sought = byId("filter").value.trim().toLowerCase();
  matching = lines.filter((line) =>
    !(byId("only-doubtful").checked && line.isLikely) &&
    [line.shown, line.term, line.typed].some((text) => text.toLowerCase().includes(sought)));
  byId("lines").replaceChildren();
  byId("nothing").hidden = matching.length > 0;
  showMoreLines();
}

function showTotals() {
  const answered = lines.filter((line) => line.answer !== null).length;
  let totals = `${answered.toLocaleString("en")} of ${counted(lines.length, "spelling")} answered`;
  if (decisions) {
    const sum = (countOf) => lines.reduce((total, line) => total + countOf(line), 0);
    totals += ` · ${sum(tickedIn).toLocaleString("en")} of ${counted(sum((line) => line.count), "place")} ticked`;
  }
  byId("shown").textContent = totals;
}

// Answering

function noteChange() {
  unsaved.add("glossary");
  if (decisions) unsaved.add("decisions");
  showTotals();
}

function answer(someLines, isTerm) {
  for (const line of someLines) {
    line.answer = isTerm;
    if (decisions) for (const place of line.places) place.decision.accepted = isTerm;
    show(line);
  }
  noteChange();
}

// A spelling that is the name only in some places must not go into the glossary.
function tick(line, place, isTicked) {
  place.decision.accepted = isTicked;
  if (line.answer !== isTicked) line.answer = null;
  showAnswer(line);
  noteChange();
}

function type(line, text) {
  const typed = text.trim().replace(/\s+/g, " ");
  if (!/[\p{L}\p{N}]/u.test(typed) || typed === line.typed) return showAnswer(line);
  line.typed = typed;
  line.isRenamed = false;
  answer([line], true);
}

function rename(line) {
  renamings.push({ term: line.typed, spelling: line.term, isTerm: true });
  const group = lines.filter((other) => other.term === line.term);
  for (const other of group.filter((one) => one === line || one.isRenamed || one.typed === one.term)) {
    Object.assign(other, { typed: line.typed, isRenamed: true });
    show(other);
  }
  line.element.focus();
  noteChange();
}

function togglePlaces(line) {
  line.opened = line.opened ? 0 : PLACES_AT_ONCE;
  line.element.focus();
  show(line);
}

function showMorePlaces(line) {
  line.opened += PLACES_AT_ONCE;
  showPlaces(line);
  focusOn(line.element.querySelectorAll(".spot")[line.opened - PLACES_AT_ONCE]);
}

// Saving

function verdictsOf(line) {
  const verdicts = (term, isTerm) => line.forms.map((spelling) => ({ term, spelling, isTerm }));
  if (line.answer === null) return [];
  if (line.typed === line.term || line.isRenamed) return verdicts(line.typed, line.answer);
  // Whoever types another name says too that the spelling is not the one that was offered.
  return [...verdicts(line.term, false), ...(line.answer ? verdicts(line.typed, true) : [])];
}

function saveGlossary() {
  download("glossary.csv", glossaryText([...lines.flatMap(verdictsOf), ...renamings], given));
  unsaved.delete("glossary");
}

function saveDecisions() {
  const changes = lines.flatMap((line) => line.places.map((place) => {
    const replacement = replacementAt(line, place);
    const accepted = place.decision.accepted && replacement !== place.decision.heard;
    return JSON.stringify({ ...place.decision, term: line.typed, replacement, accepted });
  }));
  const { format, version } = decisions;
  download("decisions.json", `{"format": "${format}", "version": ${version}, "changes": [\n${changes.join(",\n")}\n]}\n`);
  unsaved.delete("decisions");
}

// The keyboard

const focusedLine = () => lineOf.get(document.activeElement.closest(".line"));

function focusOn(element) {
  (element?.matches(".spot") ? element.querySelector("input") ?? element : element)?.focus();
}

// The stops are the lines, and the places of those that are open.
function move(step, stopsSelector = '.line, .line:has([aria-expanded="true"]) .spot') {
  if (step > 0 && focusedLine()?.element === byId("lines").lastElementChild) showMoreLines();
  const here = document.activeElement.closest(stopsSelector);
  const line = focusedLine();
  if (step > 0 && here?.matches(".spot:last-child") && line.opened < line.places.length) {
    return showMorePlaces(line);
  }
  const stops = [...document.querySelectorAll(stopsSelector)];
  focusOn(stops[here ? stops.indexOf(here) + step : 0]);
}

function answerAndGoOn(line, isTerm) {
  line.element.focus();
  answer([line], isTerm);
  move(1, ".line");
}

// On a line, each press plays its next example.
function play(line) {
  const buttons = (document.activeElement.closest(".spot") ?? line.element).querySelectorAll(".play");
  line.played = (line.played ?? -1) + 1;
  buttons[line.played % buttons.length]?.click();
}

const pageKeys = {
  arrowdown: () => move(1),
  arrowup: () => move(-1),
  j: () => move(1),
  k: () => move(-1),
  s: () => document.querySelectorAll(".save:not([hidden])").forEach((button) => button.click()),
};
const lineKeys = {
  y: (line) => answerAndGoOn(line, true),
  n: (line) => answerAndGoOn(line, false),
  e: (line) => ["focus", "select"].forEach((method) => line.element.querySelector(".term")[method]()),
  o: togglePlaces,
  p: play,
};

document.addEventListener("keydown", (event) => {
  const key = event.key.toLowerCase();
  const line = focusedLine();
  if (event.target.matches(".term, #filter")) {
    if (event.isComposing || (key !== "enter" && key !== "escape")) return;
    if (line && key === "escape") event.target.value = line.typed;
    (line?.element ?? byId("lines").firstElementChild)?.focus();
    return;
  }
  if (event.altKey || ((event.ctrlKey || event.metaKey) && key !== "s")) return;
  const action = pageKeys[key] ?? (line && lineKeys[key]);
  if (!action) return;
  event.preventDefault();
  action(line);
});

// The mouse, and buttons by whatever means

const lineButtons = {
  yes: (line) => answer([line], true),
  no: (line) => answer([line], false),
  open: togglePlaces,
  rename,
  "more-places": showMorePlaces,
};

byId("lines").addEventListener("click", ({ target }) => {
  if (target.matches("button")) lineButtons[target.classList[0]]?.(lineOf.get(target.closest(".line")));
});
byId("lines").addEventListener("focusout", ({ target }) => {
  if (target.matches(".term")) type(lineOf.get(target.closest(".line")), target.value);
});
byId("accept").addEventListener("click", () =>
  answer(matching.filter((line) => line.answer === null && isSuggested(line)), true));
byId("filter").addEventListener("input", filterLines);
byId("only-doubtful").addEventListener("change", filterLines);
byId("more-lines").addEventListener("click", showMoreLines);
byId("save-glossary").addEventListener("click", saveGlossary);
byId("save-decisions").addEventListener("click", saveDecisions);
window.addEventListener("beforeunload", (event) => unsaved.size && event.preventDefault());
new IntersectionObserver(([entry]) => entry.isIntersecting && showMoreLines(), { rootMargin: "600px" })
  .observe(byId("more-lines"));

byId("save-decisions").hidden = byId("about-decisions").hidden = !decisions;
filterLines();
showTotals();
byId("lines").firstElementChild?.focus({ preventScroll: true }); // so that Y and N work at once
