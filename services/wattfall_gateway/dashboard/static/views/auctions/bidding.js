// What a bidder does before bids close: fill in a template, see what it will lock, send it, and set a limit of its own.

import { address, get, send, upload } from "../../api.js";
import { h } from "../../library.js";
import { dollars } from "../../money.js";
import { largeAmount } from "../../parts/cells.js";
import { ask } from "../../parts/dialog.js";
import { figureOf } from "../../parts/figures.js";
import { button, caution, facts, live, tile, tiles } from "../../parts/panel.js";
import { readable, session } from "../../session.js";
import { counted } from "../../words.js";

const BINDS = "The limit is below what the bids could cost, so it may cut the awards.";
const HOW = "Give each bid a row, with its source, sink, mw and pricePerMW. The type is BUY or SELL, the hedgeType OBL or OPT, "
  + "and the tou PeakWD, PeakWE, Off-peak or 24-Hours.";

export const takesBids = (auction) => ["open", "over_limit"].includes(auction.state);
export const holders = () => [...session.participants.values()].filter((it) => it.role === "crrah");

/** One of the names that are joined by dots in a portfolio's or a bid's id, where its own dots and tildes are escaped. */
export const unescaped = (part) => part.replaceAll("~1", ".").replaceAll("~0", "~");

const templateOf = (auction) => ({ href: address(["downloads", "bid-template", auction]), download: "" });

export function biddingButtons(auction) {
  const id = auction.auction_id;
  return session.me.can.bid && holders().length > 0 && (takesBids(auction) || auction.state === "announced") && [
    button("Download a template", templateOf(id)),
    button("Set a credit limit", { onClick: () => setLimit(id) }),
    takesBids(auction) && button("Send bids", { isPrimary: true, onClick: () => chooseFile(id) }),
  ];
}

/** The signed-in firm's limit, and what its standing bids lock. */
export function ownCredit(auction) {
  const id = auction.auction_id;
  if (!holders().length) return takesBids(auction) && caution("Only a CRR account holder may bid, and your firm has none.");
  function draw([it]) {
    if (!it) return null;
    const figure = (column) => largeAmount(it[column], figureOf("bidding-credit", it, column));
    const isLocked = it.state === "locked";
    return [
      it.binds === "yes" && !isLocked && caution(BINDS),
      tiles(
        tile("Your credit limit", figure("limit"), it.own_limit ? `you set ${dollars(it.own_limit)}` : "you have set none of your own"),
        it.screening && tile("Your bids could cost", figure("screening"), "at most, whatever the auction clears at"),
        it.lock
          ? tile(isLocked ? "Locked" : "Locked when bids close", figure("lock"), "until the auction is invoiced")
          : tile("Locked when bids close", "Nothing", "your awards must only stay within the limit")),
    ];
  }
  return live(["bidding-credit"], () => readable("bidding-credit", `auction_id=${id}`, "participant_id="), draw, id);
}

function chooseFile(auction) {
  async function act({ file: chosen, checksFirst }, key) {
    // A copy, so that what is sent is what was checked, whatever becomes of the file on disk.
    const file = new File([await chosen.arrayBuffer()], chosen.name, { type: chosen.type });
    const names = { auction, portfolio: file.name.replace(/\.\w+$/, "") };
    if (!checksFirst) return sendFile(names, file, key);
    askToSend(names, file, await upload(["bids"], { ...names, dry_run: "true" }, file));
    return "";
  }
  ask({
    title: `Send bids to ${auction}`,
    before: () => h("p", ["Use ", h("a", templateOf(auction), "the template"), `, or ERCOT's CSV or XML. ${HOW}`]),
    fields: [
      { name: "file", label: "Portfolio", type: "file", accept: ".csv,.xml",
        hint: "One holder's bids. To withdraw them all, send one bid of 0 MW." },
      { name: "checksFirst", label: "First show the credit that it will lock", type: "flag" },
    ],
    values: { checksFirst: true },
    verb: "Continue",
    act,
  });
}

async function sendFile(names, file, key) {
  const taken = await upload(["bids"], names, file, key);
  const lock = taken.credit ? ` The close will lock ${dollars(taken.credit.lock)}.` : "";
  return `${taken.portfolio_id} stands, with ${counted(taken.bids, "bid")}.${lock}`;
}

function askToSend(names, file, { portfolio_id: id, bids, credit, warnings = [] }) {
  const parts = id.split(".");
  const [holder, name] = parts.splice(-2).map(unescaped);
  const auction = parts.join(".");
  const where = [`auction_id=${auction}`, `participant_id=${holder}`, `portfolio=${name}`, "state=standing"];
  const standing = () => get(["reports", "bids"], { where, limit: 1 });
  const replaced = ({ total }) => h("p", total
    ? `It replaces the ${counted(total, "bid")} now standing under this name.`
    : "No bid stands under this name, so it adds to any other portfolio.");
  ask({
    title: `Send ${file.name}?`,
    before: () => [
      h("p", "It passes every check, and has not been sent yet."),
      facts([
        ["Portfolio", id],
        ["Bids and offers", bids.toLocaleString("en-US")],
        ...(credit ? [
          ["All the firm's bids could then cost", dollars(credit.screening)],
          ["The firm's credit limit", dollars(credit.limit)],
          ["Locked when bids close", h("strong", dollars(credit.lock))],
        ] : [["Locked when bids close", "Nothing, as the firm is not screened. Its awards must stay within its limit."]]),
      ]),
      live(["bids"], standing, replaced, id),
      credit?.binds && caution(BINDS),
      warnings.map((it) => caution(it.cause)),
    ],
    verb: "Send",
    act: (_, key) => sendFile(names, file, key),
  });
}

function setLimit(auction) {
  const firms = [...new Set(holders().map((it) => it.counter_party))];
  const holdersOf = (firm) => holders().filter((it) => it.counter_party === firm).map((it) => [it.participant_id, it.participant_id]);
  const fields = ({ counter_party: firm }) => [
    firms.length > 1 && { name: "counter_party", label: "Firm", options: firms.map((it) => [it, it]) },
    { name: "credit_limit", label: "Limit", type: "amount", isOptional: true, hint: "Leave it blank to lift the limit." },
    { name: "scope", label: "For", options: [["this", `${auction} only`], ["all", "Every auction that has no limit of its own"]] },
    { name: "participant_id", label: "Account holder", options: holdersOf(firm), isOptional: true, hint: "Leave it blank for the whole firm." },
  ];
  async function act({ counter_party = firms[0], credit_limit = null, scope, participant_id }, key) {
    await send(["credit-limits"], { counter_party, credit_limit, participant_id, auction_id: scope === "this" ? auction : null }, { key });
    return `The own limit of ${participant_id ?? counter_party} is ${credit_limit ? `now ${dollars(credit_limit)}` : "lifted"}.`;
  }
  ask({
    title: "Set a credit limit",
    before: () => h("p", "Awards stay within the lesser of this and the firm's available credit, and no more than that is locked."),
    fields,
    values: { scope: "this", counter_party: firms.length > 1 ? undefined : firms[0] },
    verb: "Set the limit",
    act,
  });
}
