package format

import (
	"bytes"
	"fmt"
	"io"
	"math"
	"os"
	"path/filepath"
	"strconv"
	"strings"

	"github.com/gpusample/gpusample/internal/fileio/textin"
	"github.com/gpusample/gpusample/internal/problem"
	"github.com/gpusample/gpusample/models"
)

// uaiReader reads a Markov or Bayesian network of the UAI competitions: the variables'
// sizes, the scope of each table, and then each table's weights.
type uaiReader struct{ programScanner }

func stripHashComment(line []byte) []byte {
	line, _, _ = bytes.Cut(line, []byte("#"))
	return line
}

func (r *reader) readUAI() error {
	u := uaiReader{r.newScanner(stripHashComment)}
	u.sense, r.counting = noSense, "E = −log of the product of the tables, so β = 1 is the network"
	if r.shape = strings.ToUpper(string(u.Word())); r.shape != "MARKOV" && r.shape != "BAYES" {
		return u.Errorf("the file does not start with MARKOV or BAYES")
	}
	values, err := u.readVariables()
	if err != nil {
		return err
	}
	if err := u.readScopes(); err != nil {
		return err
	}
	for k := range u.tables {
		if err := u.readTable(k); err != nil {
			return err
		}
	}
	if u.More() || u.Err() != nil {
		return u.Expected("the end of the file, after " + count(len(u.tables), "table"))
	}
	if name := evidenceBeside(r.path); name != "" {
		r.notef("the evidence in %s is not applied unless it is given to format.ReadFixed", name)
	}
	return u.checkClaim(values, "value")
}

// readCount reads a whole number from least to most. what and its arguments name it.
func (u uaiReader) readCount(least, most int, what string, args ...any) (int, error) {
	if !u.More() {
		return 0, u.Expected(fmt.Sprintf(what, args...))
	}
	word := u.Word()
	n, ok := textin.Integer(word)
	if !ok || n < least || n > most {
		return 0, u.Errorf("%s is %s, and must be a whole number from %d to %d", fmt.Sprintf(what, args...), textin.Excerpt(word), least, most)
	}
	return n, nil
}

// readVariables returns how many values they have in all.
func (u uaiReader) readVariables() (values int, err error) {
	n, err := u.readCount(0, problem.MaxVariables, "the number of variables")
	for i := 0; i < n && err == nil; i++ {
		var size int
		if size, err = u.readCount(1, problem.MaxCategories, "the number of values of variable %d", i); err == nil {
			values += size
			err = u.at(u.addVariable(variable{vartype: models.Categorical, high: float64(size - 1)}))
		}
	}
	return values, err
}

func (u uaiReader) readScopes() error {
	n, err := u.readCount(0, problem.MaxTerms, "the number of tables")
	for k := 1; k <= n && err == nil; k++ {
		var size, i int
		var table problem.Table
		size, err = u.readCount(0, len(u.variables), "the number of variables of table %d", k)
		for len(table.Variables) < size && err == nil {
			i, err = u.readCount(0, len(u.variables)-1, "a variable of table %d", k)
			table.Variables = append(table.Variables, int32(i))
		}
		if u.tables = append(u.tables, table); err == nil {
			err = u.at(u.charge(size, bytesPerConstraint))
		}
	}
	return err
}

func (u uaiReader) size(i int32) int { return int(u.variables[i].high) + 1 }

func (u uaiReader) readTable(k int) error {
	u.file.in.LimitRepeats(textin.MaxRun) // many tables may rightly be the same
	table, combinations := &u.tables[k], 1.0
	for _, i := range table.Variables {
		combinations *= float64(u.size(i))
	}
	n, err := u.readCount(0, problem.MaxTerms, "the number of entries of table %d", k+1)
	if err != nil {
		return err
	}
	if float64(n) != combinations {
		return u.Errorf("table %d announces %s, and its variables' values make %.6g", k+1, count(n, "entry"), combinations)
	}
	for range n {
		if !u.More() {
			return u.Expected(fmt.Sprintf("entry %d of the %d of table %d", len(table.Energies)+1, n, k+1))
		}
		word := u.Word()
		logWeight, ok := parseLog(word)
		if !ok {
			return u.Errorf("the weight %s in table %d is not a number of 0 or more", textin.Excerpt(word), k+1)
		}
		table.Energies = append(table.Energies, 0-logWeight)
		if err := u.charge(1, 0); err != nil {
			return u.at(err)
		}
	}
	if last := len(table.Variables) - 1; u.file.shape == "BAYES" && last >= 0 && !isConditional(table.Energies, u.size(table.Variables[last])) {
		u.warnf("table %d does not sum to 1 over its last variable, so Z may not be 1", k+1)
	}
	return nil
}

// parseLog returns the logarithm of a number, even of one that is beyond float64, such as 1e-400.
func parseLog(word []byte) (float64, bool) {
	const smallestNormal = 0x1p-1022
	value, mark, ok := textin.Decimal(word)
	at := bytes.IndexAny(word, "eE")
	if at < 0 || ok && value >= smallestNormal {
		return math.Log(value), ok && mark != ',' && value >= 0
	}
	value, mark, ok = textin.Decimal(word[:at])
	exponent, err := strconv.ParseInt(string(word[at+1:]), 10, 32)
	return math.Log(value) + float64(exponent)*math.Ln10, ok && err == nil && mark != ',' && value >= 0
}

// isConditional reports whether each run of that many weights sums to 1.
func isConditional(energies []float64, size int) bool {
	const tolerance = 0.01 // files often have only two or three decimals
	for ; len(energies) > 0; energies = energies[size:] {
		sum := 0.0
		for _, energy := range energies[:size] {
			sum += math.Exp(-energy)
		}
		if math.Abs(sum-1) > tolerance {
			return false
		}
	}
	return true
}

// evidenceBeside returns the name of the file that has evidence for a network's file, if there is one.
func evidenceBeside(path string) string {
	if path == "" {
		return ""
	}
	stem := strings.TrimSuffix(path, filepath.Ext(path)) // without .uai, or without .gz
	for _, name := range []string{path + ".evid", stem + ".evid"} {
		if hasEvidence(name) {
			return filepath.Base(name)
		}
	}
	return ""
}

func hasEvidence(name string) bool {
	if info, err := os.Stat(name); err != nil || !info.Mode().IsRegular() {
		return false
	}
	file, err := os.Open(name)
	if err != nil {
		return false
	}
	defer file.Close()
	in, err := textin.Open(io.LimitReader(file, textin.MaxRun))
	if err != nil {
		return false
	}
	in.Decode()
	// With no evidence a file is "0", or "1 0" if it counts its cases.
	words := textin.NewScanner(in, stripHashComment)
	words.Word()
	words.Word()
	return words.More()
}
