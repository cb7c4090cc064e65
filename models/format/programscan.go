package format

import (
	"bytes"
	"fmt"
	"math"
	"math/big"
	"regexp"
	"strings"

	"github.com/gpusample/gpusample/internal/fileio/textin"
	"github.com/gpusample/gpusample/models"
)

// programScanner is what the readers of programs in text share.
type programScanner struct {
	*textin.Scanner
	*program
	file   *reader
	warned map[string]bool
}

// maxRepeatedRows is in bytes of text. It is low because a constraint takes a hundred times its text in memory.
const maxRepeatedRows = 1 << 20

func (r *reader) newScanner(strip func(line []byte) []byte) programScanner {
	r.in.LimitRepeats(maxRepeatedRows)
	var scanner *textin.Scanner
	scanner = textin.NewScanner(r.in, func(line []byte) []byte {
		kept := strip(line)
		if len(kept) < len(line) {
			r.checkComment(textin.TrimSpace(line[len(kept):]), scanner.Line)
		}
		return kept
	})
	return programScanner{Scanner: scanner, program: r.program, file: r, warned: map[string]bool{}}
}

var neutralComment = regexp.MustCompile(`(?i)(scale\s*:\s*1|offset\s*:\s*-?0)(\.0*)?\s*$`)

// isNeutral reports whether a comment is what SCIP writes above a model that it has not shifted or scaled.
func isNeutral(comment []byte) bool {
	return bytes.IndexByte(comment, ':') >= 0 && neutralComment.Match(comment)
}

// checkComment looks for what a comment may say of the model. The programs that define these
// formats ignore it, so it is not applied.
func (r *reader) checkComment(comment []byte, line int) {
	if _, rest, closed := bytes.Cut(comment, []byte(`*\`)); closed && len(rest) > 0 && bytes.HasPrefix(comment, []byte(`\*`)) && r.commentedTerms < maxSearchedComments {
		r.commentedTerms++
		r.warnf(line, "has a comment that runs to its end, and so takes in %s", textin.Excerpt(textin.TrimSpace(rest)))
	}
	if text := comment[min(1, len(comment)):]; len(text) <= maxSettingComment && !isNeutral(text) {
		r.readRemark(text, line)
	}
}

// at gives an error the current line.
func (s *programScanner) at(err error) error {
	if err == nil {
		return nil
	}
	return s.Errorf("%w", err)
}

// warnf adds a warning about the current line, unless an earlier line had one of this kind.
func (s *programScanner) warnf(format string, args ...any) {
	if !s.warned[format] {
		s.warned[format] = true
		s.file.warnings = append(s.file.warnings, fmt.Sprintf("line %d: %s", s.Line, fmt.Sprintf(format, args...)))
	}
}

// skipRest passes over what follows the end of the model.
func (s *programScanner) skipRest(end string) error {
	if s.More() {
		s.warnf("skipped all that follows %s", end)
	}
	return s.Drain()
}

// number parses a finite number. A whole one that float64 cannot hold is refused in a
// constraint, since rounding could change which states are feasible.
func (s *programScanner) number(text []byte, inConstraint bool) (float64, error) {
	value, mark, ok := textin.Decimal(text)
	if !ok || mark == ',' {
		return 0, s.Errorf("%s is not a number, or is out of range", textin.Excerpt(text))
	}
	switch {
	case !isRoundedInteger(text, value):
	case inConstraint:
		return 0, s.Errorf("the integer %s is too large for float64 to hold, and a constraint may not be rounded", textin.Excerpt(text))
	default:
		s.warnf("rounded %s to float64, like any other such integer outside the constraints", textin.Excerpt(text))
	}
	return value, nil
}

func isRoundedInteger(text []byte, value float64) bool {
	const exactUpTo = 1 << 53
	if math.Abs(value) < exactUpTo {
		return false
	}
	digits, fraction, _ := bytes.Cut(bytes.TrimLeft(text, "+-0"), []byte("."))
	if len(bytes.TrimLeft(fraction, "0")) > 0 || bytes.ContainsAny(digits, "eE") {
		return false
	}
	return new(big.Float).SetFloat64(math.Abs(value)).Text('f', 0) != string(digits)
}

// infinite is the size from which CPLEX, HiGHS and SCIP take a bound for none.
const infinite = 1e20

// bound is number for a bound in LP or MPS, which may be infinite.
func (s *programScanner) bound(text []byte, inConstraint bool) (float64, error) {
	value, _, _ := textin.Decimal(text)
	switch {
	case !isInfinity(bytes.TrimLeft(text, "+-")) && math.Abs(value) < infinite:
		return s.number(text, inConstraint)
	case text[0] == '-':
		return math.Inf(-1), nil
	}
	return math.Inf(1), nil
}

func isInfinity(word []byte) bool { return isWord(word, "inf") || isWord(word, "infinity") }

// numberLength returns the length of the number without a sign that text starts with.
func numberLength(text []byte) int {
	digits := func(from int) int {
		for from < len(text) && text[from]-'0' <= 9 {
			from++
		}
		return from
	}
	end := digits(0)
	if end < len(text) && text[end] == '.' && (end > 0 || digits(1) > 1) {
		end = digits(end + 1)
	}
	if end == 0 || end+1 >= len(text) || text[end]|0x20 != 'e' {
		return end
	}
	exponent := end + 1
	if text[exponent] == '+' || text[exponent] == '-' {
		exponent++
	}
	if digits(exponent) > exponent {
		return digits(exponent)
	}
	return end
}

// signs takes any run of + and −, and returns their product.
func (s *programScanner) signs() (sign float64, found bool) {
	for sign = 1; s.More() && (s.Rest[0] == '+' || s.Rest[0] == '-'); found = true {
		if s.Take(1)[0] == '-' {
			sign = -sign
		}
	}
	return sign, found
}

// comparisons has each spelling before any that starts it.
var comparisons = []struct {
	text  string
	sense models.Sense
}{
	{"<=", models.AtMost}, {"=<", models.AtMost}, {"≤", models.AtMost}, {">=", models.AtLeast}, {"=>", models.AtLeast}, {"≥", models.AtLeast},
	{"==", models.Equal}, {"=", models.Equal}, {"<", models.AtMost}, {">", models.AtLeast},
}

// comparisonAt returns the comparison that text starts with, and its length.
func comparisonAt(text []byte) (models.Sense, int) {
	for _, c := range comparisons {
		if bytes.HasPrefix(text, []byte(c.text)) {
			return c.sense, len(c.text)
		}
	}
	return "", 0
}

// comparison takes one, if it comes next.
func (s *programScanner) comparison() (sense models.Sense, ok bool) {
	s.More()
	sense, length := comparisonAt(s.Rest)
	s.Take(length)
	return sense, length > 0
}

// senseNamed returns the direction that a word such as Maximize stands for.
func senseNamed(word []byte) objectiveSense {
	switch strings.ToLower(string(word)) {
	case "min", "minimize", "minimise", "minimum":
		return minimized
	case "max", "maximize", "maximise", "maximum":
		return maximized
	}
	return unstatedSense
}

// checkCount compares a header's count with the file. Too few mean that it was cut short.
func (s *programScanner) checkCount(announced, found int, thing string) error {
	if found < announced {
		return s.Errorf("the file ends after %s, and its header announces %d", count(found, thing), announced)
	}
	if found > announced {
		s.file.notef("read all %s, though the header announces %d", count(found, thing), announced)
	}
	return nil
}

func (s *programScanner) asLabel(name []byte) any { return s.file.in.Text(name) }
