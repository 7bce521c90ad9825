// Why an asset loses service. Nothing is worked out here: the page carries the words and figures of `what-if --why`.
// `data.cards` keeps each thing once, in pools whose entries point into one another:
//   accounts: [sentences, steps, sentences on guesses, the suppliers that pass most loss on, how many pass any on]
//   steps: [asset, sentence, whether it is a guess, whether it crosses a network]
//   suppliers: [dependency, its own loss, what it passes on]
//   sentences: [form, ...what fills the form's blanks: an asset or a figure]
//   forms: the words between those blanks

const cards = data.cards;
const chosenCards = () =>
  cards && (chosen.scenario ? cards.sets[data.scenarios.indexOf(chosen.scenario)] : cards.normal);

/** Under the chosen set. Null if the page has nothing to tell of this asset. */
function accountOf(asset) {
  const told = chosenCards();
  if (!told) return null;
  told.byAsset ??= new Map(told.assets.map((each, position) => [each, told.accounts[position]]));
  if (!told.byAsset.has(asset)) return null;
  const [sentences, steps, guesses, suppliers, supplierCount] = cards.accounts[told.byAsset.get(asset)];
  const chain = steps
    .map((step) => cards.steps[step])
    .map(([asset, words, isGuess, overNetwork]) => ({ asset, words, isGuess, overNetwork }));
  return { sentences, chain, guesses, suppliers, supplierCount };
}

function sentence(number) {
  const [form, ...blanks] = cards.sentences[number];
  const filled = blanks.map((blank) => (typeof blank === "number" ? assetMention(blank) : blank));
  return cards.forms[form].flatMap((words, position) => [words, filled[position] ?? ""]);
}

const paragraph = (numbers, className) =>
  element("p", { className }, ...numbers.flatMap((number) => [" ", ...sentence(number)]).slice(1));
const guessTag = () => element("span", { className: "guessed" }, "guessed");

function chainOf({ chain, guesses }) {
  if (!chain.length) return [];
  const step = ({ words, isGuess }) => element("li", {}, ...sentence(words), ...(isGuess ? [" ", guessTag()] : []));
  const inferred = "A guessed supplier is inferred from class and distance. Check it before you act on it.";
  return [
    element("h4", {}, "The main chain, from the failure"),
    element("ol", { className: "chain" }, ...chain.map(step)),
    ...guesses.map((guess) => paragraph([guess], "quiet guess")),
    chain.some((each) => each.isGuess && !each.overNetwork) && element("p", { className: "quiet" }, inferred),
  ];
}

function passersOf({ suppliers, supplierCount }) {
  if (supplierCount < 2) return []; // the chain has told of it
  const rows = suppliers
    .map((number) => cards.suppliers[number])
    .map(([edge, lost, passedOn]) => {
      const notes = [serviceOf(edge), `has lost ${lost}`, data.dependencies.inferred[edge] && "guessed"];
      return assetRow(data.dependencies.supplier[edge], notes, passedOn);
    });
  const rest = supplierCount - rows.length;
  return [
    element("h4", {}, "Where its loss comes from", element("small", {}, "loss passed on")),
    element("ul", { className: "assets passers" }, ...rows),
    rest > 0 &&
      element("p", { className: "quiet" }, `${plural(rest, "other passes", "others pass")} on no more than these.`),
  ];
}

function untold(asset) {
  if (!isFollowed(asset, data.stages))
    return "It lies outside the region, and is followed only as far as the region feels it. So its own loss is not known here.";
  if (lostBy(asset, data.stages) > 0)
    return "The page has room to trace only those hit hardest. Its author can trace this loss too.";
  return isSite(asset) && "It keeps all of its service: no loss reaches it.";
}

/** Always of the last stage, whatever the slider shows. */
function whyOf(asset) {
  const account = accountOf(asset);
  if (!account) {
    const words = chosen.scenario?.cascade && untold(asset);
    return words ? [element("p", { className: "cause spared" }, words)] : [];
  }
  if (!chosen.scenario && !account.chain.length) return [];
  const isHit = lostBy(asset, data.stages) !== 0;
  return [paragraph(account.sentences, isHit ? "cause" : "cause spared"), ...chainOf(account), ...passersOf(account)];
}

/** The consumers that a network leaves short because this asset has failed or is weakened. */
const leftShortBy = (asset) => [
  ...new Set((chosenCards()?.shortages ?? []).flatMap(([culprits, short]) => (culprits.includes(asset) ? short : []))),
];
