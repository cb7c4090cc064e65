package format

import (
	"bytes"
	"fmt"
	"regexp"
	"strings"

	"github.com/gpusample/gpusample/internal/fileio/textin"
	"github.com/gpusample/gpusample/internal/problem"
	"github.com/gpusample/gpusample/models"
)

// setting is a number that a comment gives. It is parsed last, when the decimal mark is known.
type setting struct {
	text []byte
	line int
}

// commentState is what the comments and titles of a file have said so far.
type commentState struct {
	offset, scale setting
	namedVartype  models.Vartype // by a line such as "domain: spin", which yields to the format and the options
	hints
	qoblib         bool // a comment is that of a .qs file
	commentedTerms int
	searched       int    // comments that have been matched against the patterns
	lowered        []byte // room for a comment as its keywords are sought
}

const (
	offsetNames = `(?:(?:objective|obj\.?|energy|constant)[ _-]?)?offset|(?:objective[ _-]?)?const(?:ant)?(?:[ _-]?(?:term|energy))?` +
		`(?: (?:of|in) (?:the )?(?:objective|energy)(?: function)?)?|energy[ _-]?shift`
	scaleNames   = `(?:objective[ _-]?)?(?:scale|scaling)(?:[ _-]?factor)?`
	vartypeNames = `var(?:iable)?s?[ _-]?(?:type|domain)|domain|variables|type|model`
	separator    = `(?:\s*[=:,;]\s*|\s+is\s+|\s+)`
)

var (
	vartypeComment = regexp.MustCompile(`(?i)\bvartype['"]*\s*[=:]\s*['"<]*(?:dimod\.)?(?:vartype\.)?([-\w.]+)`)
	offsetComment  = regexp.MustCompile(`(?i)^[#%/\s]*offset\s*[=:]\s*(\S+?)[,;"\s]*$`)

	// These match a clause in lower case.
	numberClause  = regexp.MustCompile(`^(?:(` + offsetNames + `)|(` + scaleNames + `))` + separator + `(\S+)$`)
	vartypeClause = regexp.MustCompile(`^(?:(?:` + vartypeNames + `)` + separator + `)?['"]?(spin|ising|binary|bool|boolean)['"]?$`)
	assignment    = regexp.MustCompile(`(\w+\s*[=:]\s*[^\s=:]+?)(?:[,;]?\s+|[,;]|$)`)
)

// These bound the time of the search.
const (
	maxSettingComment   = 1024 // bytes
	maxSearchedComments = 10_000
)

// readComment takes what a comment says of the model, wherever it stands.
func (r *reader) readComment(text []byte, line int) error {
	const banner = "matrixmarket"
	if words := bytes.TrimPrefix(text, []byte("%")); r.table == nil && len(words) >= len(banner) && bytes.EqualFold(words[:len(banner)], []byte(banner)) {
		r.banner = strings.FieldsFunc(strings.ToLower(string(words)), func(c rune) bool { return c < '-' || c == ';' || c == '\u00a0' })
		r.bannerLine = line
		return nil
	}
	r.qoblib = r.qoblib || bytes.HasPrefix(textin.TrimSpace(text), []byte("ObjectiveOffset"))
	if r.commentedTerms < maxSearchedComments && isCommentedTerm(text) {
		r.commentedTerms++
		r.warnf(line, "is taken for a comment, and looks like a term: %s", excerptOfComment(text))
	}
	return r.readSettings(text, line)
}

func excerptOfComment(text []byte) string { return textin.Excerpt(bytes.Trim(text, "#%/ \t,;")) }

// readSettings takes the vartype, offset and scale from a comment or a title, and warns of what it cannot take.
func (r *reader) readSettings(text []byte, line int) error {
	if len(text) <= maxSettingComment && bytes.ContainsAny(text, "=:") {
		if match := vartypeComment.FindSubmatch(text); match != nil {
			if err := r.stateVartype(string(match[1]), line); err != nil {
				return fmt.Errorf("line %d: %w", line, err)
			}
		}
		if match := offsetComment.FindSubmatch(text); match != nil {
			return r.offset.set("offset", match[1], line)
		}
	}
	bare, ok := r.searchable(text, line)
	if !ok {
		return nil
	}
	for _, clause := range clausesOf(bare) {
		read, err := r.readClause(bytes.ToLower(clause), line)
		if err != nil {
			return err
		}
		if !read {
			r.readMentions(clause, text, line)
		}
	}
	return nil
}

// clausesOf cuts a comment that is nothing but "name=value" pairs into those. Any other is one clause.
func clausesOf(text []byte) (clauses [][]byte) {
	end := 0
	for _, at := range assignment.FindAllSubmatchIndex(text, -1) {
		if at[0] != end {
			break
		}
		clauses, end = append(clauses, text[at[2]:at[3]]), at[1]
	}
	if end < len(text) {
		return [][]byte{text}
	}
	return clauses
}

func (r *reader) readClause(clause []byte, line int) (read bool, err error) {
	if match := numberClause.FindSubmatch(clause); match != nil && textin.IsNumber(match[3]) {
		if match[1] != nil {
			return true, r.offset.set("offset", match[3], line)
		}
		return true, r.scale.set("scale", match[3], line)
	}
	if match := vartypeClause.FindSubmatch(clause); match != nil && r.namedVartype == "" {
		r.namedVartype = models.Binary
		if word := string(match[1]); word == "spin" || word == "ising" {
			r.namedVartype = models.Spin
		}
		r.hintVartype(r.namedVartype, clause, line)
		return true, nil
	}
	return false, nil
}

func (s *setting) set(name string, text []byte, line int) error {
	if s.line > 0 && !bytes.EqualFold(s.text, text) {
		return fmt.Errorf("line %d: a second %s, after the one on line %d", line, name, s.line)
	}
	s.text, s.line = bytes.Clone(text), line
	return nil
}

func (s setting) parse(numbers *textin.Numbers) (float64, error) {
	value, err := numbers.Parse(s.text, s.line)
	if err != nil {
		return 0, err
	}
	if err := problem.CheckCoefficient(value); err != nil {
		return 0, fmt.Errorf("line %d: %w", s.line, err)
	}
	return value, nil
}

// applySettings is called at the end of the file, when all its terms and comments are in.
func (r *reader) applySettings(numbers *textin.Numbers) error {
	if r.offset.line > 0 {
		offset, err := r.offset.parse(numbers)
		if err != nil {
			return err
		}
		if r.spec.Offset != 0 && r.spec.Offset != offset {
			return fmt.Errorf("line %d: the offset is %v here, and %v in the model", r.offset.line, offset, r.spec.Offset)
		}
		r.spec.Offset = offset
	}
	if r.scale.line > 0 {
		scale, err := r.scale.parse(numbers)
		if err != nil {
			return err
		}
		r.applyScale(scale)
	}
	return nil
}

// isSettingRow reports whether a row without a comment's mark is such as "offset = 10".
func isSettingRow(cells [][]byte) bool {
	if len(cells) != 3 || string(cells[1]) != "=" && string(cells[1]) != ":" {
		return false
	}
	return numberClause.Match(bytes.ToLower(bytes.Join(cells, []byte(" "))))
}
