package pyliteral

import (
	"bytes"
	"fmt"
	"regexp"
	"strings"

	"github.com/gpusample/gpusample/internal/memory"
)

// statements reads the whole text.
func (p *parser) statements() error {
	root, items := p.push(node{kind: List}), 0
	dict, entries := 0, 0 // the position and length of the open Dict without braces
	for {
		if err := p.skipSpace(); err != nil {
			return err
		}
		if items > 0 && (p.take(",") || p.take(";")) {
			if err := p.skipSpace(); err != nil {
				return err
			}
		}
		if p.peek() == endOfText {
			p.node(root).setSpan(items, p.length)
			return nil
		}
		named, err := p.statementName()
		if err != nil {
			return err
		}
		if named {
			entries = 0
		}
		// Only what follows a value shows that it is a key, so a node is kept for its Dict.
		if entries == 0 {
			dict = p.push(node{kind: forward})
		}
		isEntry, err := p.valueOrEntry()
		switch {
		case err != nil:
			return err
		case isEntry:
			entries++
			p.node(dict).kind = Dict
			p.node(dict).setSpan(entries, p.length)
		case entries == 0:
			p.node(dict).setSpan(dict+1, p.length)
		default:
			entries = 0
		}
		if entries <= 1 {
			items++
		}
		if max(items, entries) > p.maxItems {
			return fmt.Errorf("%w: the file has more than the limit of %d items", memory.ErrTooLarge, p.maxItems)
		}
	}
}

var notebookPrompt = regexp.MustCompile(`^Out ?\[\d+\]:`)

// statementName reads "name =" or "some words:", if that comes next.
func (p *parser) statementName() (found bool, err error) {
	const longest = 80
	text := p.ahead(longest)
	if len(text) == 0 || !isLetter(text[0]) {
		return false, nil
	}
	if prompt := notebookPrompt.Find(text); prompt != nil {
		p.window = p.window[len(prompt):]
		return false, p.skipSpace()
	}
	end := 0
	for end < len(text) && (inWord(text[end]) || strings.IndexByte(" \t,-", text[end]) >= 0) {
		end++
	}
	if end == len(text) || text[end] != '=' && text[end] != ':' {
		return false, nil
	}
	p.token, p.window = append(p.token[:0], bytes.TrimSpace(text[:end])...), p.window[end+1:]
	if err := p.pushText(node{kind: keyword}); err != nil {
		return false, err
	}
	return true, p.skipSpace()
}

// valueOrEntry reads a value, and a second if the first is its key.
func (p *parser) valueOrEntry() (isEntry bool, err error) {
	start := p.length
	if err := p.bareItem(); err != nil {
		return false, err
	}
	blanks := func() error {
		p.token = p.token[:0]
		return p.collect(func(c byte) bool { return c == ' ' || c == '\t' })
	}
	if err := blanks(); err != nil {
		return false, err
	}
	if p.take(":") || p.take("=>") || p.take("->") || p.take("=") {
		return true, p.item()
	}
	key := p.value(start)
	if key.Kind() != Tuple || key.Len() > 0 && key.Item(0).IsContainer() && key.Item(0).Kind() != Tuple {
		return false, nil
	}
	p.take(",")
	if err := blanks(); err != nil {
		return false, err
	}
	if c := p.peek(); c != endOfText && (inWord(byte(c)) || c == '-' || c == '+') {
		return true, p.item()
	}
	return false, nil
}
