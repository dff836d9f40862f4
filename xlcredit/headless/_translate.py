"""A workbook's formula, rewritten as one that the engine calculates as Excel would, or else refused."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, replace
from itertools import pairwise
from operator import attrgetter
from random import Random

from xlcredit.errors import WRONG_KIND, CellError
from xlcredit.headless import _natives
from xlcredit.headless._addresses import LAST_COLUMN, LAST_ROW, Place
from xlcredit.headless._book import EntryMode, Source
from xlcredit.headless._code import Code, Surroundings, filled, joined, slots
from xlcredit.headless._engine import EACH, calling_place
from xlcredit.headless._forms import conditional_form, form_of
from xlcredit.headless._look_ahead import SimpleCall
from xlcredit.headless._operators import COMPARISONS, constant_in, last_operator, split_at
from xlcredit.headless._scope import Scope
from xlcredit.headless._syntax import Call, Expression, Name, Node, NotCalculated, Reference, parse
from xlcredit.udfs._declare import FUNCTIONS

WHY = "XLCREDIT_WHY"
WHY_HERE = "XLCREDIT_WHY_HERE"
"""For XLCREDIT_WHY(PD_LOGIT(...)), whose error arises in its own cell."""
OURS = frozenset({*FUNCTIONS, WHY})
_TOO_DEEP = NotCalculated("it is too deeply nested. Split it over several cells.").error
_MOST_NAMES = 2_000
_A_BLANK_CELL = "XFD1048576"


@dataclass
class Translation:
    """A formula as the engine gets it, or else the reason why it is refused."""

    code: Code = field(default_factory=Code)
    refusal: CellError | None = None
    needs_array: bool = False
    """True if Excel would calculate it otherwise unless it is saved as an array formula."""
    reads_spills: bool = False
    whole_columns: list[Reference] = field(default_factory=list)
    probes: list[Code] = field(default_factory=list)
    """The parts whose value may depend on how many blank rows of a whole column they are shown."""
    simple_calls: list[SimpleCall] = field(default_factory=list)


@dataclass(frozen=True)
class _Context:
    """What the enclosing call expects of an expression, and the names that are in force there."""

    expects: str
    """A letter of the signatures in `_natives`."""
    in_array: bool
    variables: Mapping[str, Code] = field(default_factory=dict)
    open_names: frozenset[str] = frozenset()

    def expecting(self, letter: str, in_array: bool = False) -> "_Context":
        return self if letter == "p" else replace(self, expects=letter, in_array=self.in_array or in_array)


def translate(source: Source, scope: Scope) -> Translation:
    translator = _Translator(source, scope)
    try:
        if source.entry is EntryMode.DATA_TABLE:
            raise NotCalculated("it is a what-if data table. Write its formula out in each cell.")
        context = _Context("v", source.entry in (EntryMode.DYNAMIC, EntryMode.FIXED))
        return translator.formula(parse(source.text(source.at), source.at), context)
    except NotCalculated as refusal:
        return Translation(refusal=refusal.error)
    except RecursionError:
        return Translation(refusal=_TOO_DEEP)


class _Translator:
    def __init__(self, source: Source, scope: Scope) -> None:
        self._result = Translation()
        self._at, self._entry, self._scope = source.at, source.entry, scope
        self._names_written_out = self._draws = 0

    def formula(self, nodes: Expression, context: _Context) -> Translation:
        code = self._expression(nodes, context)
        last = last_operator(nodes, ("+", "-"))
        if last and not code.many and not last_operator(nodes, (*COMPARISONS, "&")):
            code = filled("PY_CANCELLED({0},{1})", code, self._expression(nodes[last + 1 :], context))
        if code.cut_short:
            self._probe(code)
        self._result.code = code
        return self._result

    def _probe(self, code: Code) -> None:
        """Have `code` calculated with one blank row and with two, to learn whether blank rows matter to it.

        Its errors are caught, because the formula around it may catch them too.
        """
        self._result.probes.append(filled('IFERROR({0},"error")', code))

    def _expression(self, nodes: Expression, context: _Context) -> Code:
        if len(nodes) == 1:
            return self._node(nodes[0], context)
        value = context.expecting("v")
        if cut := last_operator(nodes, COMPARISONS):
            sides = nodes[:cut], nodes[cut + 1 :]
            side = "{}" if any((constant_in(s) or "").startswith('"') for s in sides) else "PY_DIGITS({})"
            form = side.format("{0}") + str(nodes[cut]) + side.format("{1}")
            return filled(form, *(self._expression(s, value) for s in sides))
        if "&" in nodes:
            terms = [
                (self._expression(term, value), constant_in(term) or "") for term in split_at(nodes, "&")
            ]
            texts = [code if text.startswith('"') else filled("PY_TEXT({0})", code) for code, text in terms]
            return joined([part for text in texts for part in ("&", text)][1:])
        if ":" in nodes and all(node == ":" for node in nodes[1::2]):
            return self._span(nodes, context)
        if cut := last_operator(nodes, (":",)):
            bracketed = Call("", [nodes[cut - 1 : cut + 2]])
            return self._expression([*nodes[: cut - 1], bracketed, *nodes[cut + 2 :]], context)
        return joined(
            replace(self._node(node, context.expecting("r")), many=False)
            if before == "@"
            else self._node(node, value)
            for before, node in pairwise(["", *nodes])
        )

    def _span(self, nodes: Expression, context: _Context) -> Code:
        """Translate a range such as A1:INDEX(A:A,9), which the engine's operators cannot read as it is."""
        span = joined((self._node(node, context.expecting("r")) for node in nodes), many=True)
        return span if context.expects in "rl" else self._cut_to_one(filled("INDEX({0},0,0)", span), context)

    def _wants_one(self, context: _Context) -> bool:
        """True if a range must be cut down to its cell in the formula's own row or column."""
        if context.expects not in _natives.ONE_VALUE or context.in_array:
            return False
        self._result.needs_array = True
        return self._entry is EntryMode.PLAIN

    def _cut_to_one(self, code: Code, context: _Context) -> Code:
        return filled("@({0})", code, many=False) if code.many and self._wants_one(context) else code

    def _resolved(self, nodes: Expression, context: _Context) -> Node | None:
        """The one node of an expression, as a range if it stands for one."""
        if len(nodes) != 1 or (isinstance(nodes[0], Name) and nodes[0].name.casefold() in context.variables):
            return None
        return self._scope.resolved(nodes[0], self._at)

    def _node(self, written: Node, context: _Context) -> Code:
        if isinstance(written, Name) and written.name.casefold() in context.variables:
            return context.variables[written.name.casefold()]
        node = self._scope.resolved(written, self._at)
        if isinstance(node, Reference):
            return self._reference(node, context)
        if isinstance(node, Name):
            return self._name(node, context)
        if isinstance(node, Call):
            return self._call(node, context)
        return Code((str(node),), many=str(node).startswith("{"))

    def _name(self, name: Name, context: _Context) -> Code:
        self._names_written_out += 1
        if name.name.casefold() in context.open_names or self._names_written_out > _MOST_NAMES:
            raise NotCalculated(f"the name {name.name} is defined by way of itself, or of too many others.")
        inside = _Context(context.expects, True, {}, context.open_names | {name.name.casefold()})
        return self._cut_to_one(
            filled("({0})", self._expression(self._scope.meaning(name, self._at), inside)), context
        )

    def _reference(self, reference: Reference, context: _Context) -> Code:
        if ":" in reference.sheet:
            if context.expects != "l":
                raise NotCalculated("a run of sheets can be read only by functions such as SUM and AVERAGE.")
            each = [self._reference(one, context) for one in self._scope.on_each_sheet(reference)]
            return filled(slots(len(each))[1:], *each)
        if reference.open_ended and context.expects not in "rl" and not self._wants_one(context):
            self._result.whole_columns.append(reference)
            return Code((lambda s: _cut_short(reference, s),), many=True, cut_short=context.expects != "s")
        return self._cut_to_one(self._about(reference, reference.written, many=not reference.single), context)

    def _about(self, reference: Reference, text: Callable[[Place], str], many: bool = False) -> Code:
        """Return the code for a text that depends on the cell only as far as `reference` moves with it."""
        return Code((text(self._at) if reference.fixed else lambda around: text(around.at),), many)

    def _call(self, call: Call, context: _Context) -> Code:
        name, arguments = call.name, call.arguments
        if name == "LET":
            return self._let(arguments, context)
        first = self._resolved(arguments[0], context) if arguments else None
        if not name and arguments:
            return filled("({0})", self._expression(arguments[0], context))
        if name == "SINGLE" and arguments:
            return filled("@({0})", self._expression(arguments[0], context.expecting("r")), many=False)
        if name == "ANCHORARRAY" and isinstance(first, Reference):
            self._result.reads_spills = True
            spill = Code((lambda s: _spilled(first, s),), many=True)
            return self._cut_to_one(spill, context)
        if name in ("ROW", "COLUMN", "ROWS", "COLUMNS") and isinstance(first, Reference):
            return self._measure(name, first, context)
        if name == "INDEX" and len(arguments) == 2 and isinstance(first, Reference) and first.two_way:
            raise NotCalculated("INDEX needs a row and a column in a block of cells.", "#REF!")
        if (name, len(arguments)) in (("RAND", 0), ("RANDBETWEEN", 2)):
            return self._random([self._expression(nodes, context.expecting("v")) for nodes in arguments])
        if name == "SUBTOTAL":
            return self._subtotal(arguments, context)
        if name == WHY:
            return self._why(arguments, context)
        if name in FUNCTIONS:
            return self._ours(call, context)
        if name in _natives.SIGNATURES:
            return self._native(call, context)
        raise NotCalculated(f"{name or '()'} is not a function that xlcredit calc knows.", "#NAME?")

    def _measure(self, function: str, reference: Reference, context: _Context) -> Code:
        """Translate ROW, COLUMN, ROWS or COLUMNS of a range into numbers.

        The engine gives only the first row of ROW(A1:A9), and takes ROWS(A$1:A9) in A9 for a circular
        reference.
        """
        down = function.startswith("ROW")
        if function.endswith("S"):
            side = attrgetter("height" if down else "width")
            return self._about(reference, lambda at: str(side(reference.area(at))))
        edge = attrgetter("top" if down else "left")
        first = self._about(reference, lambda at: str(edge(reference.area(at))))
        one = reference.top == reference.bottom if down else reference.left == reference.right
        if one or self._wants_one(context.expecting("v")):
            return first
        if down and reference.open_ended:
            size = filled("ROWS({0})", self._reference(reference, context.expecting("a")))
        else:
            size = self._measure(f"{function}S", reference, context)
        return filled("SEQUENCE({0},1,{1})" if down else "SEQUENCE(1,{0},{1})", size, first, many=True)

    def _ours(self, call: Call, context: _Context) -> Code:
        function = FUNCTIONS[call.name]
        if len(call.arguments) > len(function.arguments):
            raise NotCalculated(f"it has too many arguments. Write {function.syntax}.", WRONG_KIND)
        # The engine would hand over a skipped argument as 0.
        arguments = [nodes or ['""'] for nodes in call.arguments]
        codes = [self._expression(nodes, context.expecting("s")) for nodes in arguments]
        if simple := SimpleCall.of(call.name, [self._resolved(nodes, context) for nodes in arguments]):
            self._result.simple_calls.append(simple)
        place = calling_place(self._scope.sheet_number(self._at.sheet))
        return filled(f"{call.name}({place}{slots(len(codes))})", *codes, many=True)

    def _why(self, arguments: list[Expression], context: _Context) -> Code:
        if len(arguments) != 1 or not arguments[0]:
            raise NotCalculated(f"{WHY} takes the address of a cell, as in {WHY}(B2).", WRONG_KIND)
        cells = self._expression(arguments[0], context.expecting("s"))
        node = self._resolved(arguments[0], context)
        while isinstance(node, Call) and node.name in ("ANCHORARRAY", "INDEX", "OFFSET") and node.arguments:
            node = self._resolved(node.arguments[0], context)
        if not isinstance(node, Reference):
            return filled(
                f"{WHY_HERE}({calling_place(self._scope.sheet_number(self._at.sheet))},{{0}})", cells
            )
        sheet = self._scope.sheet_number(node.sheet or self._at.sheet)
        return filled(f"{WHY}({sheet},ROW({{0}}),COLUMN({{0}}),{{0}})", cells)

    def _let(self, arguments: list[Expression], context: _Context) -> Code:
        """Write each variable of LET out where it is used, because the engine's own lose ranges and errors."""
        if len(arguments) < 3 or not len(arguments) % 2:
            raise NotCalculated("LET has the wrong number of arguments.", WRONG_KIND)
        for written, meaning in zip(arguments[:-1:2], arguments[1::2], strict=True):
            if len(written) != 1 or not isinstance(written[0], Name):
                raise NotCalculated("a variable of LET has no proper name.", "#NAME?")
            code = filled("({0})", self._expression(meaning, context.expecting("r", in_array=True)))
            context = replace(context, variables={**context.variables, written[0].name.casefold(): code})
        return filled("({0})", self._expression(arguments[-1], replace(context, in_array=True)))

    def _random(self, bounds: list[Code]) -> Code:
        """Translate RAND or RANDBETWEEN into a number that is fixed for the cell, so that all rounds agree.

        The engine would also draw the same number twice in one cell.
        """
        if any(bound.many for bound in bounds):
            raise NotCalculated("RANDBETWEEN may be given an array where it takes one value.")
        self._draws += 1
        number = self._draws
        draw = Code((lambda around: f"{Random(f'{around.at} {number}').random():.17f}",))
        return filled("(INT({0}*(INT({2})+INT(-({1}))+1))-INT(-({1})))", draw, *bounds) if bounds else draw

    def _subtotal(self, arguments: list[Expression], context: _Context) -> Code:
        kind = constant_in(arguments[0]) if arguments else None
        references = [
            node for a in arguments[1:] if isinstance(node := self._resolved(a, context), Reference)
        ]
        if not kind or not kind.isdigit() or len(references) < len(arguments) - 1 or not references:
            raise NotCalculated("SUBTOTAL must be given a number and plain ranges.")

        def counted(around: Surroundings) -> str:
            areas = (
                a for r in references for a in self._scope.subtotalled(r.area(around.at), int(kind) > 100)
            )
            return ",".join(area.seen_from(around.at) for area in areas) or _A_BLANK_CELL

        return joined([f"SUBTOTAL({kind},", counted, ")"])

    def _native(self, call: Call, context: _Context) -> Code:
        name, letters = call.name, _natives.expectations(call.name, len(call.arguments))
        if "c" in _natives.SIGNATURES[name]:
            return self._conditional(call, letters, context)
        form = form_of(name, letters, [constant_in(argument) for argument in call.arguments])

        def argument(position: int, letter: str) -> Code:
            in_array = letter in _natives.ARRAY or (name, position) == ("INDEX", 0)
            return self._expression(call.arguments[position], context.expecting(letter, in_array))

        values = {n: argument(n, letter) for n, letter in enumerate(letters) if letter in _natives.ONE_VALUE}
        given_arrays = any(code.many for code in values.values())
        if given_arrays and name in ("INDIRECT", "OFFSET"):
            raise NotCalculated(f"{name} may be given an array where it takes one value.")
        each = given_arrays and name not in _natives.WORK_ON_EACH_CELL
        # A range that is handed to Python must not be a million blanks.
        if f"PY_{name}(" in form:
            letters = letters.replace("r", "s")
        elif each and name != "INDEX":
            letters = letters.replace("r", "a")
        # In SUM(IF(A:A>0,B:B)) the two columns meet cell by cell, so they must be cut short alike.
        wanted = letters.replace("p", "a") if given_arrays and context.expects in "rl" else letters
        codes = [values.get(n) or argument(n, letter) for n, letter in enumerate(wanted)]
        for numbers in codes:
            if name in _natives.BY_RANK and numbers.cut_short:
                self._probe(filled("COUNT({0})", numbers))
        if each:
            spread = "".join("v" if letter in _natives.ONE_VALUE + "p" else "r" for letter in letters)
            start = '{}("{}","{}"'.format(EACH, form.replace('"', '""'), spread)
            return joined([start, filled(slots(len(codes)), *codes), ")"], many=True)
        if name == "INDEX" and self._is_calculated_array(call.arguments[0], context):
            form = f"IFERROR({form},PY_FAILURE({{0}},{form}))"
        passed_on = any(code.many for code, letter in zip(codes, letters, strict=True) if letter == "p")
        code = filled(form, *codes, many=given_arrays or passed_on or self._gives_array(call, codes, context))
        if code.cut_short and not code.many:
            # The rest of the formula could hide a difference here, as >100 does after a count of blanks.
            self._probe(code)
            code = replace(code, cut_short=False)
        plain = self._entry is EntryMode.PLAIN and name in _natives.GIVE_REFERENCES
        return self._cut_to_one(code, context) if plain else code

    def _conditional(self, call: Call, letters: str, context: _Context) -> Code:
        """Translate COUNTIF and the like. Whole columns are cut short, and their blanks are counted unread."""
        arguments = list(call.arguments)
        ranges = {n: self._resolved(nodes, context) for n, nodes in enumerate(arguments) if letters[n] == "r"}
        first, added = ranges.get(0), ranges.get(2)
        if (
            call.name in ("SUMIF", "AVERAGEIF")
            and isinstance(first, Reference)
            and isinstance(added, Reference)
        ):
            arguments[2] = [added.shaped_like(first, self._at)]
        codes = [
            self._expression(nodes, context.expecting(letter.replace("r", "s")))
            for nodes, letter in zip(arguments, letters, strict=True)
        ]
        whole = self._expression(arguments[0] if arguments else [], context.expecting("r"))
        sides = [
            self._measure(side, first, context)
            if isinstance(first, Reference)
            else filled(f"{side}({{0}})", whole)
            for side in ("ROWS", "COLUMNS")
        ]
        many = any(code.many for code, letter in zip(codes, letters, strict=True) if letter == "c")
        # The engine takes many seconds over a whole row.
        wide = any(
            isinstance(r, Reference) and r.area(self._at).width == LAST_COLUMN for r in ranges.values()
        )
        gaps = [f"{{{n}}}" if nodes else "" for n, nodes in enumerate(arguments)]
        complete = isinstance(first, Reference) and not first.open_ended
        size = f"{{{len(codes)}}}"
        form = conditional_form(call.name, gaps, size, quick=not (many or wide), complete=complete)
        return filled(form, *codes, filled("{0}*{1}", *sides), many=many)

    def _is_calculated_array(self, nodes: Expression, context: _Context) -> bool:
        node = self._resolved(nodes, context)
        arrays = _natives.GIVE_ARRAYS - _natives.GIVE_REFERENCES
        return isinstance(node, Call) and (node.name in FUNCTIONS or node.name in arrays)

    def _gives_array(self, call: Call, codes: list[Code], context: _Context) -> bool:
        constants = [constant_in(argument) for argument in call.arguments]
        if call.name == "INDEX":
            return any(index in ("", "0") for index in constants[1:])
        if call.name == "OFFSET":
            return constants[3:] != ["1", "1"] and (len(codes) > 3 or any(code.many for code in codes))
        if call.name == "XLOOKUP" and len(codes) > 2:
            results = self._resolved(call.arguments[2], context)
            return not isinstance(results, Reference) or results.two_way
        return call.name in _natives.GIVE_ARRAYS or (call.name in ("ROW", "COLUMN") and bool(codes))


def _spilled(anchor: Reference, around: Surroundings) -> str:
    area = around.spill_of(anchor.area(around.at).corner)
    return area.seen_from(around.at) if area else "#REF!"


def _cut_short(reference: Reference, around: Surroundings) -> str:
    area = reference.area(around.at)
    bottom = max(around.last_row, area.top) + around.blank_rows
    return area._replace(bottom=min(bottom, LAST_ROW)).seen_from(around.at)
