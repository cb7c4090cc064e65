package pyliteral

import (
	"bytes"
	"cmp"
	"errors"
	"fmt"
	"io"
	"math"

	"github.com/gpusample/gpusample/internal/fileio/textin"
	"github.com/gpusample/gpusample/internal/memory"
)

// Options adjust [Parse]. The zero value is ready for use.
type Options struct {
	LinesBefore int // that the caller has read
	MaxItems    int // of one container; zero leaves it to the memory
	// OnComment is given each comment without its first character.
	OnComment func(text []byte, line int) error
}

// Parse reads decoded text to its end, and returns its values as a List. Besides values, the text may have
//
//   - "name = value" or "some words: value", whose name [Value.Named] gives;
//   - the entries of a dict without its braces, such as "(0, 1): 2" or "(0, 1) 2", which make one Dict.
//
// Errors name their line.
func Parse(in *textin.Input, options Options) (Value, error) {
	p := parser{
		scanner:  scanner{source: in, line: options.LinesBefore + 1, onComment: options.OnComment},
		document: &document{},
		maxItems: cmp.Or(options.MaxItems, math.MaxInt), toUTF8: in.UTF8, known: map[string]uint64{},
	}
	err := p.statements()
	if p.err != nil && !errors.Is(p.err, io.EOF) {
		err = p.err
	}
	if placed := (placedError{}); errors.As(err, &placed) {
		return Value{}, placed.error
	} else if err != nil {
		return Value{}, fmt.Errorf("line %d: %w", p.line, err)
	}
	return p.value(0), nil
}

// ParseText parses one value, such as the "(0, 1)" of a cell or of a key in JSON. The text must be UTF-8.
func ParseText(text string) (Value, error) {
	p := parser{scanner: scanner{window: []byte(text), err: io.EOF}, document: &document{}, maxItems: math.MaxInt}
	if err := p.item(); err != nil {
		return Value{}, err
	}
	if p.peek() != endOfText {
		return Value{}, p.unexpected("the end of the value")
	}
	return p.value(0), nil
}

type parser struct {
	scanner
	*document
	maxItems, depth int
	toUTF8          func([]byte) []byte // unless nil
	known           map[string]uint64   // the position of each text so far, unless nil
	unchecked       int                 // bytes taken since the last check of memory
}

// charge counts bytes that the document takes.
func (p *parser) charge(bytes int) error {
	const between, room = 16 << 20, 4 // what is made of the document needs room too
	p.unchecked += bytes
	if p.unchecked < between {
		return nil
	}
	p.unchecked = 0
	if p.length > math.MaxInt32 {
		return fmt.Errorf("%w: more than the limit of %d values", memory.ErrTooLarge, math.MaxInt32)
	}
	return memory.Check("the file's values", room*between)
}

// push appends a node, and returns its position.
func (p *parser) push(n node) int {
	block := p.length / blockNodes
	if block == len(p.blocks) {
		p.blocks = append(p.blocks, make([]node, 0, max(min(p.length, blockNodes), 4)))
	}
	n.line = uint32(p.line)
	p.blocks[block] = append(p.blocks[block][:p.length%blockNodes], n)
	p.length++
	return p.length - 1
}

// pushText appends the token.
func (p *parser) pushText(n node) error {
	const bytesPerText = 64
	position, seen := p.known[string(p.token)]
	if !seen {
		text := p.token
		if p.toUTF8 != nil {
			text = p.toUTF8(text)
		}
		position, p.texts = uint64(len(p.texts)), append(p.texts, string(text))
		if p.known != nil {
			p.known[p.texts[position]] = position
		}
		if err := p.charge(len(text) + bytesPerText); err != nil {
			return err
		}
	}
	n.data = position
	p.push(n)
	return nil
}

// item reads a value, and the space on both sides.
func (p *parser) item() error {
	if err := p.skipSpace(); err != nil {
		return err
	}
	if err := p.bareItem(); err != nil {
		return err
	}
	return p.skipSpace()
}

func (p *parser) bareItem() error {
	const nodeBytes = 16
	if err := p.charge(nodeBytes); err != nil {
		return err
	}
	switch c := p.peek(); {
	case c == endOfText:
	case isDigit(byte(c)) || c == '-' || c == '+' || c == '.':
		n, err := p.number()
		p.push(n)
		return err
	case c == '(':
		return p.container(p.push(node{kind: Tuple}), ')')
	case c == '[':
		return p.container(p.push(node{kind: List}), ']')
	case c == '{':
		return p.container(p.push(node{kind: Dict}), '}')
	case c == '\'' || c == '"':
		if err := p.quoted(); err != nil {
			return err
		}
		return p.pushText(node{kind: String, doubleQuoted: c == '"'})
	case c == '<':
		p.token = p.token[:0]
		if err := p.bracketed('<', '>'); err != nil {
			return err
		}
		return p.pushText(node{kind: Name})
	case isLetter(byte(c)):
		return p.word()
	case c == ':' && p.take(":\t:"): // as SciPy abridges a sparse matrix
		return errAbridged
	}
	return p.unexpected("a value")
}

var constants = map[string]node{
	"None": {kind: None}, "null": {kind: None},
	"True": {kind: Bool, data: 1}, "true": {kind: Bool, data: 1}, "True_": {kind: Bool, data: 1},
	"False": {kind: Bool}, "false": {kind: Bool}, "False_": {kind: Bool},
	"nan": floatNode(math.NaN()), "NaN": floatNode(math.NaN()),
	"inf": floatNode(math.Inf(1)), "Infinity": floatNode(math.Inf(1)),
}

// word reads a constant, a name, a call, or a string with a prefix.
func (p *parser) word() error {
	p.token = p.token[:0]
	if err := p.collect(inWord); err != nil {
		return err
	}
	switch c := p.peek(); {
	case (c == '\'' || c == '"') && (string(p.token) == "u" || string(p.token) == "b"):
		return p.bareItem()
	case c == '(':
		at := p.push(node{kind: Call})
		p.token = p.token[bytes.LastIndexByte(p.token, '.')+1:] // without its module
		if err := p.pushText(node{kind: Name}); err != nil {
			return err
		}
		if err := p.container(at, ')'); err != nil {
			return err
		}
		return p.unwrap(at)
	}
	if n, ok := constants[string(bytes.TrimPrefix(p.token, []byte("np.")))]; ok {
		p.push(n)
		return nil
	}
	for p.peek() == '[' { // x[0][1]
		if err := p.bracketed('[', ']'); err != nil {
			return err
		}
	}
	return p.pushText(node{kind: Name})
}

// container reads from an opening bracket to its closing one, for the node at a position.
func (p *parser) container(at int, closing int) error {
	p.depth++
	if p.depth > textin.MaxDepth {
		return fmt.Errorf("the values are nested more than %d deep", textin.MaxDepth)
	}
	p.advance()
	if err := p.skipSpace(); err != nil {
		return err
	}
	kind, items, commas := p.node(at).kind, 0, 0
	for p.peek() != closing {
		// NumPy prints an array with no commas at all.
		if items > commas && (commas > 0 || kind != List || !p.spaced) || p.peek() == endOfText {
			return p.unexpected(fmt.Sprintf("a comma, or the %q that closes line %d,", rune(closing), p.node(at).line))
		}
		if items == p.maxItems {
			return fmt.Errorf("%w: a list or dict has more than the limit of %d items", memory.ErrTooLarge, p.maxItems)
		}
		var err error
		if kind, err = p.element(kind, items == 0); err != nil {
			return err
		}
		items++
		if items == commas+1 && p.take(",") {
			commas++
			if err := p.skipSpace(); err != nil {
				return err
			}
		}
	}
	p.advance()
	p.depth--
	n := p.node(at)
	n.kind = kind
	n.setSpan(items, p.length)
	if kind == Tuple && items == 1 && commas == 0 { // mere parentheses
		n.kind = forward
		n.setSpan(at+1, p.length)
	}
	return nil
}

// element reads an item or an entry. It returns the container's kind, which the first may show to be Set.
func (p *parser) element(kind Kind, first bool) (Kind, error) {
	start := p.length
	if err := p.item(); err != nil {
		return kind, err
	}
	switch {
	case kind == Call && p.node(start).kind == Name && p.take("="):
		p.node(start).kind = keyword
		return kind, p.item()
	case kind != Dict:
		return kind, nil
	case p.take(":"):
		return kind, p.item()
	case first && p.peek() != endOfText:
		return Set, nil
	}
	return kind, p.unexpected("a colon")
}
