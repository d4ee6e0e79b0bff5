"""Write lalr.json from grammar.lark: `python -m sleeprules.language.build_tables`.

Importing lark and building its tables take longer than all the rest of reading a rule file,
so that is done here, once, and a test keeps the two files in step.
"""

import json
from pathlib import Path

import lark
from lark.parsers.lalr_analysis import Shift

FOLDER = Path(__file__).parent


def tables_text() -> str:
    """The productions, and for each state its moves: n shifts to state n, and -n reduces by production n."""
    grammar = lark.Lark(
        (FOLDER / "grammar.lark").read_text(encoding="utf-8"),
        parser="lalr",
        lexer="basic",
        keep_all_tokens=True,
    )
    spelling = {terminal.name: terminal.pattern.value for terminal in grammar.terminals}
    table = grammar.parser.parser._parse_table

    def symbol(name: str) -> str:
        return spelling.get(name, name) if name.isupper() or name in spelling else f"<{name}>"

    # lark numbers its states differently on each run; the order of first mention does not vary.
    order, states = [table.start_states["start"]], []
    productions: list[list[object]] = [[]]
    for state in order:
        moves = {}
        for name, (action, target) in sorted(table.states[state].items()):
            if action is Shift:
                order += [] if target in order else [target]
                moves[symbol(name)] = order.index(target)
                continue
            head, length = str(target.origin.name), len(target.expansion)
            inlined = head.startswith("_") or (target.options.expand1 and length == 1 and not target.alias)
            production = [symbol(head), length, "" if inlined else str(target.alias or head)]
            productions += [] if production in productions else [production]
            moves[symbol(name)] = -productions.index(production)
        states.append(moves)
    rows = ",\n".join(json.dumps(moves, separators=(",", ":")) for moves in states)
    top = {"end": order.index(table.end_states["start"]), "terminals": sorted(spelling.values())}
    return f'{json.dumps(top)[:-1]},\n"productions": {json.dumps(productions)},\n"states": [\n{rows}\n]}}\n'


if __name__ == "__main__":
    (FOLDER / "lalr.json").write_text(tables_text(), encoding="utf-8")
