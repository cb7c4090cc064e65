package format

import (
	"bytes"
	"regexp"
	"slices"
	"strings"

	"github.com/gpusample/gpusample/models"
)

// hint is a comment that speaks of the vartype or the sense.
type hint struct {
	line    int
	excerpt string
}

// hints are the first mentions of each thing. They change nothing, and are warned of if the file is read otherwise.
type hints struct {
	vartypeHints map[models.Vartype]hint
	maximizeHint hint
}

const (
	offsetWords = `offset|\b[ck]onst(ante?)?s?\b|\bshift|\b(intercept|bias|baseline|obj ?con|[ec] ?0|free term|zero.point)\b|\b(add|added|subtract(ed)?)\b.*\b(energ|objective)`
	scaleWords  = `\b(re)?scal(e|ed|ing|ar)([^-a-z]|$)|factor\b|multipl(y|ied|ier)|\bdivi(de|sor)|denominator|normali[sz]|\b(units? ?[=:]|units of|times \d)|(weights|coefficients) ?(x|×|\*|/) ?\d`
	plusOrMinus = `± ?1|\+/?-1|\bpm ?1\b|[^\d]-1 ?(/|or|and) ?\+?1\b|\+1 ?(,|/|or|and) ?-1\b|-1, ?\+1\b|([{\[(]|(values|domain|in):? )(-1, ?1|1, ?-1)([}\])]|$)`
)

// These match what wordsOf returns.
var (
	mentionsNumber = regexp.MustCompile(offsetWords + `|` + scaleWords)
	// impliesNumber needs no digit beside it: a formula with a constant, a list of fields, a name whose value is on the next line, or a verb.
	impliesNumber = regexp.MustCompile(`^(e|h|f|energy|objective|cost)(\(\w\))? ?= ?(.*[a-z].*[-+] ?[\d.]+$|[\[{][^a-z]*\d)|^(offset|constant|scale) ?[=:]?$|\b(halved|doubled|negated)\b`)
	usualScales   = regexp.MustCompile(`\b(large|small|medium|multi|full)-scale`)

	mentionsSpin = regexp.MustCompile(`\b(spins?|ising|bipolar)\b|` + plusOrMinus)
	// valuesOfWeights matches "weights of ±1", which says nothing of the variables.
	valuesOfWeights = regexp.MustCompile(`\b(weights?|couplings?|coefficients?|entries|range|uniform)\b[^.;]{0,20}?(` + plusOrMinus + `)`)
	mentionsBinary  = regexp.MustCompile(`\b(binary|boolean|qubo)\b|\{0, ?1\}`)
	mentionsInteger = regexp.MustCompile(`\b(type|domain|variables)( ?[=:] ?| are )['"]?(int|integers?|continuous|real|discrete|categorical)\b|\b(integer|continuous|categorical) variables|\bpotts\b|\{0, ?1, ?2`)
	mentionsMax     = regexp.MustCompile(`\bmaximi[sz]|\b(sense|objective|direction|goal)\W+max|^max(imum)?$|^max (\w'|\w\^t|sum\b)|\bmax.?cut\b|\bminimi[sz]e ?[=:] ?(false|no|0)\b`)
	mentionsMin     = regexp.MustCompile(`\bminimi[sz](ation|ing|ed)|\bminimi[sz]e($| [^=:])`)

	// One of these is in every comment that a pattern here or in comments.go matches, once its spaces are left out.
	keywords = bytes.Fields([]byte("vartype offset onst shift intercept bias baseline obj e0 c0 e_0 c_0 free zero energ scal factor multipl divi denominator normali unit times " +
		"weights coefficients halved doubled negated e= h= f= )= cost spin ising bipolar binary bool qubo type domain variables potts max minimi ± pm -1 −1 {0"))
)

// searchable returns a comment without its marks, if it is worth searching.
func (r *reader) searchable(text []byte, line int) (bare []byte, ok bool) {
	if r.searched > maxSearchedComments {
		return nil, false
	}
	r.lowered = append(r.lowered[:0], text...)
	for k, c := range r.lowered {
		if isUpper(c) {
			r.lowered[k] = c - 'A' + 'a'
		}
	}
	r.lowered = slices.DeleteFunc(r.lowered, func(c byte) bool { return c == ' ' })
	if !slices.ContainsFunc(keywords, func(word []byte) bool { return bytes.Contains(r.lowered, word) }) {
		return nil, false
	}
	r.searched++
	if r.searched > maxSearchedComments || len(text) > maxSettingComment {
		r.warnf(line, "has more comment than is searched for a scale, an offset or a vartype")
		return nil, false
	}
	return bytes.TrimRight(bytes.TrimLeft(text, "#%/ \t,;"), " \t,;."), true
}

func isUpper(c byte) bool { return c-'A' < 26 }

var wordSpacer = strings.NewReplacer("_", " ", "−", "-")

// wordsOf returns a text in lower case, with single spaces, also between the words of energy_scale, IsingModel and spin1.
func wordsOf(text []byte) []byte {
	var spaced []byte
	for k, c := range text {
		if k > 0 && text[k-1]-'a' < 26 && (isUpper(c) || c-'0' <= 9) {
			spaced = append(spaced, ' ')
		}
		spaced = append(spaced, c)
	}
	return []byte(strings.Join(strings.Fields(wordSpacer.Replace(strings.ToLower(string(spaced)))), " "))
}

// readRemark searches a comment that cannot set anything, such as one after a row's cells.
func (r *reader) readRemark(text []byte, line int) {
	if bare, ok := r.searchable(text, line); ok {
		r.readMentions(bare, text, line)
	}
}

// readMentions notes words that may speak of the model, in a clause of a comment.
func (r *reader) readMentions(clause, comment []byte, line int) {
	words := usualScales.ReplaceAll(wordsOf(clause), nil)
	if bytes.ContainsAny(words, "0123456789") && mentionsNumber.Match(words) || impliesNumber.Match(words) {
		r.warnf(line, "may give a scale or an offset, and is not applied: %s", excerptOfComment(comment))
	}
	words = valuesOfWeights.ReplaceAll(words, nil)
	for vartype, pattern := range map[models.Vartype]*regexp.Regexp{models.Spin: mentionsSpin, models.Binary: mentionsBinary, models.Integer: mentionsInteger} {
		if pattern.Match(words) {
			r.hintVartype(vartype, comment, line)
		}
	}
	if r.maximizeHint.line == 0 && mentionsMax.Match(words) && !mentionsMin.Match(words) {
		r.maximizeHint = hint{line, excerptOfComment(comment)}
	}
}

func (h *hints) hintVartype(vartype models.Vartype, text []byte, line int) {
	h.addHint(vartype, hint{line, excerptOfComment(text)})
}

func (h *hints) addHint(vartype models.Vartype, mention hint) {
	if h.vartypeHints == nil {
		h.vartypeHints = map[models.Vartype]hint{}
	}
	if _, seen := h.vartypeHints[vartype]; !seen {
		h.vartypeHints[vartype] = mention
	}
}

// checkHints warns of comments that are at odds with how a quadratic's file is read.
func (r *reader) checkHints() {
	vartype, other := models.Binary, models.Spin
	if r.spec.Spin {
		vartype, other = other, vartype
	}
	// A passing mention is no match for a statement. Where both vartypes are mentioned, the format or the options may settle it.
	_, agrees := r.vartypeHints[vartype]
	settled := agrees && (r.fixedVartype != "" || r.Vartype != "" || r.namedVartype != "")
	if r.namedVartype == other || r.statedVartype == "" && !settled {
		r.warnOfVartype(other, vartype)
	}
	if r.statedVartype == "" {
		r.warnOfVartype(models.Integer, vartype)
	}
	if !r.spec.Maximize && !r.qoblib { // a .qs file quotes the objective that it has negated
		r.warnOfMaximizing()
	}
}

// checkProgramHints is checkHints for the formats with constraints, which declare their own integers and have no spins.
func (r *reader) checkProgramHints(model *models.Model) {
	if _, agrees := r.vartypeHints[models.Binary]; !agrees {
		r.warnOfVartype(models.Spin, model.Vartype())
	}
	if r.program.sense == unstatedSense && !model.Maximizes() {
		r.warnOfMaximizing()
	}
}

func (r *reader) warnOfVartype(hinted, read models.Vartype) {
	if h, ok := r.vartypeHints[hinted]; ok {
		name := string(hinted)
		if hinted == models.Integer {
			name = "many-valued"
		}
		r.warnf(h.line, "suggests %s variables, and they are read as %s: %s", name, read, h.excerpt)
	}
}

func (r *reader) warnOfMaximizing() {
	if h := r.maximizeHint; h.line > 0 {
		r.warnf(h.line, "speaks of maximising, and the model is minimised (to change that, set Options.Maximize = true): %s", h.excerpt)
	}
}
