// Opening and closing the card, and where the focus goes meanwhile.

const BARS_PX = 100; // the contents and the chooser, which stay at the top of a phone's screen

let card = null;
let opener = null; // the control outside the card that opened it

const isCardOpen = () => chosen.asset !== null || chosen.group !== null;
const membersOf = (group) => data.groups?.members[group] ?? [];

function openCard(choice) {
  if (!byId("details").contains(document.activeElement)) opener = document.activeElement;
  choose({ asset: null, group: null, ...choice });
  byId("details").focus({ preventScroll: true });
  bringCardIntoView();
}

/** Beside the map, it comes with the map. Below it, as on a phone, its start is shown under the map. */
function bringCardIntoView() {
  const [box, map] = ["details", "map"].map((id) => byId(id).getBoundingClientRect());
  if (box.top < map.bottom) byId("explorer").scrollIntoView({ block: "nearest" });
  else scrollBy(0, box.top - Math.min(map.height + BARS_PX, 0.6 * innerHeight));
}

function closeCard() {
  const hadFocus = byId("details").contains(document.activeElement);
  choose({ asset: null, group: null });
  if (!hadFocus) return;
  opener?.focus();
  if (document.activeElement !== opener || opener === document.body) byId("scenario").focus();
}

const cardButton = (choice, ...label) =>
  element("button", { className: "link", onclick: () => openCard(choice) }, ...label);

/** Unlike a <button>, it breaks across lines with the sentence that it is in. */
function assetMention(asset) {
  const onclick = () => openCard({ asset });
  const onkeydown = (event) => isPress(event) && onclick();
  return element("a", { className: "link", tabIndex: 0, role: "button", onclick, onkeydown }, ...labelParts(asset));
}

function isPress(event) {
  if (event.key !== "Enter" && event.key !== " ") return false;
  event.preventDefault();
  return true;
}

const assetButton = (asset) => cardButton({ asset }, ...labelParts(asset));
const groupButton = (group) => cardButton({ group }, data.groups.name[group]);

function showCard() {
  card = chosen.asset !== null ? assetCard(chosen.asset) : chosen.group !== null ? groupCard(chosen.group) : null;
  byId("details").hidden = !card;
  byId("details-body").replaceChildren(...(card?.parts ?? []).filter(Boolean));
  byId("details").scrollTop = 0;
  byId("explorer").dataset.card = chosen.asset !== null ? "asset" : card ? "group" : "";
}

function startCard() {
  watch(["asset", "group", "scenario"], showCard);
  watch(["stage"], () => card?.showStage?.());
  byId("close-details").onclick = closeCard;
  addEventListener("keydown", (event) => event.key === "Escape" && isCardOpen() && closeCard());
}
