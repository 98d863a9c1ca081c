// The list of names and the results of a search, and which view the address asks for.

const EPISODES_A_PAGE = 10;
const NAMES_A_PAGE = 60;
const PASSAGES = 3; // of each episode
const PASSAGE_GAP = 15; // seconds between the passages that are shown
const CONDITIONS = ["all_match", "near", "speaker", "include"];

let underWay = new AbortController();
let spellingsShownFor = null; // the terms as they were typed, in JSON
let shownTerms = []; // the same, as the rows of a glossary

const isPlainClick = (event) => !(event.ctrlKey || event.metaKey || event.shiftKey || event.altKey);

function go(state, shouldPlay = false) {
  if (String(state) !== String(currentState())) history.pushState(null, "", addressOf(state));
  show(shouldPlay);
}

async function show(shouldPlay = false) {
  underWay.abort();
  const { signal } = (underWay = new AbortController());
  const state = currentState();
  closeRecording();
  fillForm(state);
  document.title = [state.get("doc"), termsText(state), "pyhmmdist"].filter(Boolean).join(" · ");
  find("main").ariaBusy = true;
  try {
    if (state.has("doc")) await showTranscript(state, signal, shouldPlay);
    else if (state.has("q")) await showResults(state, signal);
    else await showHome(state, signal);
  } catch (error) {
    if (signal.aborted) return;
    showView(null);
    say(`Sorry: ${error.message}.`, true);
  }
  find("main").ariaBusy = false;
}

function showView(selector) {
  for (const view of document.querySelectorAll("main > section")) {
    view.hidden = !view.matches(selector);
  }
}

function showPages(view, state, size, next) {
  const offset = Number(state.get("offset"));
  const previous = offset > size ? offset - size : null;
  const earlier = link(changed(state, { offset: previous }), "‹ Earlier");
  const later = link(changed(state, { offset: next }), "More ›");
  find(`${view} .pages`).replaceChildren(offset ? earlier : "", next === null ? "" : later);
}

// The search box

// Commas part the terms, except within quotation marks and in a number such as 10,000.
function termsOf(text) {
  const terms = text.match(/("[^"]*"|\d,(?=\d{3})|[^,，、])+/g) ?? [];
  return terms.map((term) => term.trim().replace(/^"(.*)"$/, "$1").trim()).filter(Boolean);
}

function termsText(state) {
  const typed = (term) => (termsOf(term).length > 1 ? `"${term}"` : term);
  return state.getAll("q").map(typed).join(", ");
}

function fillForm(state) {
  find("#terms").value = termsText(state);
  for (const name of CONDITIONS) {
    const input = find("form").elements[name];
    if (input.type === "checkbox") input.checked = ["1", "true"].includes(state.get(name));
    else input.value = state.get(name) ?? "";
    if (state.has(name)) find("#conditions").open = true;
  }
}

function submit(event) {
  event.preventDefault();
  const before = currentState();
  const form = new FormData(find("form"));
  const terms = termsOf(find("#terms").value);
  const changes = { q: terms };
  for (const name of CONDITIONS) changes[name] = form.get(name) || null;
  // The ticks stay with their terms, which may have moved in the list.
  for (const name of ["is", "not"]) {
    changes[name] = before.getAll(name).flatMap((value) => {
      const number = terms.indexOf(before.getAll("q")[parseInt(value)]);
      return number < 0 ? [] : value.replace(/^\d+/, number);
    });
  }
  go(changed("", changes));
}

// The list of names

async function showHome(state, signal) {
  showView("#home");
  say("Gathering the names. You can search meanwhile.");
  const [about, { names, next }] = await Promise.all([
    ask("info", "", signal),
    askForNames(state, signal),
  ]);
  const minutes = Math.ceil(about.seconds / 60);
  const length =
    minutes < 120 ? counted(minutes, "minute") : counted(Math.round(minutes / 60), "hour");
  say(`${counted(about.documents, "episode")}, ${length}`);
  find("#names").replaceChildren(...names.map(nameElement));
  find("#home h2").hidden = !names.length;
  showPages("#home", state, NAMES_A_PAGE, next);
}

async function askForNames(state, signal) {
  for (;;) {
    try {
      return await ask("names", changed(state, { limit: NAMES_A_PAGE }), signal);
    } catch (error) {
      if (error.status !== 503) throw error;
      await new Promise((resolve) => setTimeout(resolve, 1000));
    }
  }
}

function nameElement({ text, count, spellings }) {
  const total = spellings.reduce((sum, spelling) => sum + spelling.count, count);
  const others = spellings.slice(0, 4).map((spelling) => spelling.text).join(", ");
  const heading = element("strong", {}, isolated(text));
  const below = element("p", { className: "place", dir: "auto" }, others);
  return element("li", {}, link(changed("", { q: text }), heading, " ", countBadge(total), below));
}

// The results

async function showResults(state, signal) {
  say("Searching …");
  const [answer] = await Promise.all([
    ask("rank", changed(state, { limit: EPISODES_A_PAGE }), signal),
    showSpellings(state, signal),
  ]);
  const episodes = answer.documents.map((found) => episodeElement(found, state));
  find("#episodes").replaceChildren(...episodes);
  showPages("#results", state, EPISODES_A_PAGE, answer.next);
  showView("#results");
  const summary = `${counted(answer.hit_count, "hit")} in ${counted(answer.total, "episode")}`;
  const notes = answer.warnings.map((text) => `Note: ${text}.`);
  say([answer.total ? summary : noHitsText(state), ...notes].join("\n"));
}

// An empty result says what to try next.
function noHitsText(state) {
  const sentences = ["No hits."];
  if (CONDITIONS.some((name) => state.has(name))) {
    sentences.push("Try fewer conditions under “Narrow the search”.");
  }
  if (find("#spellings input:not(:checked)")) {
    sentences.push("If one of the close spellings is what you mean, tick it.");
  }
  if (state.getAll("q").some((term) => term.includes(" "))) {
    sentences.push("Several words are sought as one phrase, so put commas between names.");
  }
  return sentences.join(" ");
}

function areApart(hit, other) {
  if (hit.start === null) return hit.line !== other.line;
  return Math.abs(hit.start - other.start) > PASSAGE_GAP;
}

function episodeElement({ doc, namesake, hits }, state) {
  const inside = changed(state, { doc, namesake: namesake || null });
  const passages = [];
  for (const hit of hits) {
    if (passages.every((other) => areApart(hit, other))) passages.push(hit);
    if (passages.length === PASSAGES) break;
  }
  const count = countBadge(counted(hits.length, "hit"));
  const heading = element("h2", {}, link(inside, isolated(doc)), " ", count);
  const items = passages.map((hit) => passageElement(hit, hits, changed(inside, momentOf(hit))));
  return element("li", { className: "episode" }, heading, element("ol", {}, ...items));
}

// The words beside a hit, in which the other hits that stand there are marked too.
function contextOf(text, others) {
  for (const other of others) {
    const at = ` ${text} `.indexOf(` ${other.heard} `);
    if (at < 0) continue;
    const [before, after] = [text.slice(0, at), text.slice(at + other.heard.length)];
    return [...contextOf(before, others), markOf(other, other.heard), ...contextOf(after, others)];
  }
  return [text];
}

function passageElement(hit, hits, moment) {
  const play = element("button", { className: "play", ariaLabel: `Play from ${placeText(hit)}` });
  play.addEventListener("click", () => go(moment, true));
  const others = hits.filter((other) => other !== hit && other.heard && !areApart(hit, other));
  const [before, after] = [contextOf(hit.before, others), contextOf(hit.after, others)];
  const quotation = link(moment, ...before, " ", markOf(hit, hit.heard), " ", ...after);
  const remark = hit.written ? "" : `sounds like ${hit.term}, ${Math.round(100 * hit.score)}%`;
  const facts = [placeText(hit), hit.speaker, remark].filter(Boolean).map(isolated);
  const text = element(
    "div",
    {},
    element("p", { className: "context", dir: "auto" }, quotation),
    element("p", { className: "place" }, ...facts.flatMap((fact, n) => [n ? " · " : "", fact])),
  );
  const isAudible = hit.media && hit.start !== null;
  return element("li", { className: isAudible ? "hit" : "hit silent" }, isAudible && play, text);
}

// The spellings

async function showSpellings(state, signal) {
  const terms = state.getAll("q");
  // While the terms stay the same, so do the boxes, and the keyboard keeps its place among them.
  if (JSON.stringify(terms) !== spellingsShownFor) {
    const { names, glossary } = await ask("spellings", changed("", { q: terms }), signal);
    shownTerms = glossary;
    find("#spellings").replaceChildren(...names.map(spellingsElement));
    spellingsShownFor = JSON.stringify(terms);
  }
  const [wrong, excluded] = [state.getAll("is"), state.getAll("not")];
  for (const box of document.querySelectorAll("#spellings input")) {
    let share = box.spelling.listed;
    if (wrong.includes(box.value)) share = 1;
    if (excluded.includes(box.value)) share = 0;
    box.checked = share > 0;
    box.indeterminate = share > 0 && share < 1;
  }
}

function spellingsElement({ text, count, spellings }, number) {
  const boxes = spellings.map((spelling) => {
    const value = `${number}:${spelling.text}`;
    const box = element("input", { type: "checkbox", value, term: text, spelling });
    return element("label", {}, box, isolated(spelling.text), countBadge(spelling.count));
  });
  const heading = element("summary", {}, isolated(text), " ", countBadge(`${count} as written`));
  const none = element("p", { className: "place" }, "No other spelling is close.");
  const open = matchMedia("(min-width: 45rem)").matches || boxes.length <= 3;
  return element("details", { open }, heading, ...(boxes.length ? boxes : [none]));
}

function tick({ target: box }) {
  const state = currentState();
  const others = (name) => state.getAll(name).filter((value) => value !== box.value);
  const changes = { is: others("is"), not: others("not"), offset: null };
  changes[box.checked ? "is" : "not"].push(box.value);
  go(changed(state, changes));
}

// What is ticked always stands for its term, and what was ticked out never does.
function saveGlossary() {
  const excluded = currentState().getAll("not");
  const verdicts = [...document.querySelectorAll("#spellings input")]
    .filter((box) => (box.checked ? !box.indeterminate : excluded.includes(box.value)))
    .map((box) => ({ term: box.term, spelling: box.spelling.text, isTerm: box.checked }));
  download("glossary.csv", glossaryText(verdicts, shownTerms));
}

// Starting

find("form").addEventListener("submit", submit);
find("#spellings").addEventListener("change", tick);
find("#save").addEventListener("click", saveGlossary);
addEventListener("popstate", () => show());
document.addEventListener("click", (event) => {
  const anchor = event.target.closest("a:not([download])");
  if (!anchor || event.defaultPrevented || !isPlainClick(event)) return;
  event.preventDefault();
  scrollTo(0, 0);
  go(new URL(anchor.href).searchParams);
});
document.addEventListener("keydown", (event) => {
  const isTyping = event.target.matches("input:not([type=checkbox])");
  if (isTyping || event.ctrlKey || event.metaKey || event.altKey) return;
  const isReading = !find("#transcript").hidden;
  if (event.key === "/") find("#terms").select();
  else if (isReading && ["n", "p"].includes(event.key)) stepToHit(event.key === "n");
  else if (media && event.key === "k") media.paused ? media.play().catch(() => {}) : media.pause();
  else return;
  event.preventDefault();
});

// This drops the token, which the cookie has now, from an address that may be passed on.
history.replaceState(null, "", addressOf(currentState()));
if (!location.search) find("#terms").focus();
show();
ask("info", "").then(
  ({ speakers }) => speakers.forEach((name) => find("#speakers").append(new Option(name))),
  () => {}, // The view reports a server that fails.
);
