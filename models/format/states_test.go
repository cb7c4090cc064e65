package format

import (
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/gpusample/gpusample/models"
)

func fiveSpins(t require.TestingT) *models.Model {
	b := models.NewBuilder(spin, 5)
	b.SetLabels("a", "b", 3, []any{1, "x"}, "draw")
	model, err := b.Build()
	require.NoError(t, err)
	return model
}

var (
	oneState  = [][]int8{{1, -1, -1, 1, 1}}
	twoStates = [][]int8{{1, -1, -1, 1, 1}, {-1, 1, 1, 1, -1}}

	stateFiles = map[string][][]int8{
		"1 -1 -1 +1 1":                    oneState,
		"\ufeff1;0;0;1;1\r\n":             oneState,
		"# best\n1.0e+00\n0.0\n0\n1\n1\n": oneState,
		"[ 1 -1 -1  1  1]":                oneState,
		"{'draw': np.int8(1), 'a': 1, 'b': -1, 3: -1, (1, 'x'): 1}":                                                                               oneState,
		"Sample(sample={'draw': 1, 'a': 1, 'b': -1, 3: -1, (1, 'x'): 1}, energy=2.0)":                                                             oneState,
		npyHeader("|i1", false, 5) + littleEndian([]int8{1, -1, -1, 1, 1}):                                                                        oneState,
		npyHeader("|b1", true, 2, 5) + littleEndian([]int8{1, 0, 0, 1, 0, 1, 1, 1, 1, 0}):                                                         twoStates,
		`{"type": "SampleSet", "sample_data": {"data": [[26], [13]]}, "sample_packed": true, "variable_labels": ["b", "a", 3, [1, "x"], "draw"]}`: twoStates,
		",b,a,3,\"(1, 'x')\",draw,energy,num_occurrences\n0,-1,1,-1,1,1,2.5,1\n1,1,-1,1,1,-1,0.0,3\n":                                             twoStates,
		",sample,energy,num_occurrences\n0,\"{'draw': 1, 'a': 1, 'b': -1, 3: -1, (1, 'x'): 1}\",2.5,1\n":                                          oneState,
		"10011\n":                               oneState,
		"98\n":                                  oneState,
		"0x98\n":                                oneState,
		"[1, -1, -1, 1, 1]":                     oneState,
		gzipped("1,0,0,1,1\n"):                  oneState,
		"1,0,0,1,1\n\n0,1,1,1,0\n":              twoStates,
		"10011\n01110\n":                        twoStates,
		"[[1, 0, 0, 1, 1],\n[-1, 1, 1, 1, -1]]": twoStates,
		"My starts\n1,0,0,1,1\n0,1,1,1,0\n":     twoStates,
		"b,a,3,\"[1,\"\"x\"\"]\",draw\n0,1,0,1,1\n":                                                                oneState,
		",b,a,3,\"[1,\"\"x\"\"]\",draw\n0,0,1,0,1,1\n1,1,0,1,1,0\n":                                                twoStates,
		`{"labels": ["b", "a", 3, [1, "x"], "draw"], "best": {"state": [-1, 1, -1, 1, 1]}}`:                        oneState,
		"chain,draw,energy,b,a,3,\"[1,\"\"x\"\"]\",'draw\n0,0,0,1,1,1,1,1\n0,1,0,-1,1,-1,1,1\n1,0,0,1,-1,1,1,-1\n": twoStates,
	}
)

func TestReadStates(t *testing.T) {
	for text, want := range stateFiles {
		got, err := ReadStates(strings.NewReader(text), fiveSpins(t))
		assert.NoError(t, err, text)
		assert.Equal(t, want, got, text)
	}
}

func TestIntegerLabelsAsAHeader(t *testing.T) {
	model, err := models.NewBuilder(bit, 3).Build()
	require.NoError(t, err)
	states, err := ReadStates(strings.NewReader("2,0,1\n1,0,0\n1,1,0\n"), model)
	require.NoError(t, err)
	require.Equal(t, [][]int8{{0, 0, 1}, {1, 0, 1}}, states)
}

func TestStatesByLabel(t *testing.T) {
	b := models.NewBuilder(spin, 3)
	b.SetLabels("a", "b", 7)
	model, err := b.Build()
	require.NoError(t, err)
	for _, text := range []string{
		"# b 7 a / -1 -1 1", "# b,7,a / -1,-1,1", ",0 / b,-1 / 7,-1 / a,1", "b: -1 / 7: -1 / a: 1", "b=-1 / 7=-1 / a=1", "[('b', -1), (7, -1), ('a', 1)]",
		"   b  7  a / 0 -1 -1  1", "   b  7  a energy num_oc. / 0 -1 -1 +1   -3.0       1 / ['SPIN', 1 rows, 1 samples, 3 variables]", "seed=1 / 1 -1 -1",
	} {
		states, err := ReadStates(strings.NewReader(withBreaks(text)), model)
		assert.NoError(t, err, text)
		assert.Equal(t, [][]int8{{1, -1, -1}}, states, text)
	}
	_, err = ReadStates(strings.NewReader("a=1\nb=1\n"), model)
	require.ErrorContains(t, err, "no value for variable 7")
}

func TestEndlessStatesAreRefused(t *testing.T) {
	_, err := ReadStates(&endless{text: strings.Repeat("1 0 0 1 1\n", 1000)}, fiveSpins(t))
	require.ErrorContains(t, err, "limit of 1000000 states")
	_, err = ReadStates(&endless{text: strings.Repeat("a=1\n", 1000)}, fiveSpins(t))
	require.ErrorContains(t, err, "far more values than the model has variables")
}

func TestBadStates(t *testing.T) {
	for text, want := range map[string]string{
		"":                     "no state",
		"1 1 1 1 1\n1 1 1 1\n": "line 2: the state has 4 values, and the model 5",
		"1\n1\n1\n":            "the state has 3 values",
		"1 2 1 1 1":            "line 1: variable b is 2",
		"1 0 -1 1 1":           "all ±1 or all 0/1",
		"1 1 1 1 1\n1 x 1 1 1": `line 2: "x" is not a number`,
		"1 x 1 1 1\n1 1 1 1 1": `line 1: "x" is not a number`,
		"9f":                   "the state has 8 values",
		"[1, 1,\n1, 1":         "line 2",
		"[1, null, 1, 1, 1]":   "null",
		`{"best": {"state": [1, null, 1, 1, 1]}}`: "null",
		`{"energy": 1}`:               "no best.state",
		"a,b,c,d,e\n1,1,1,1,1\n":      `line 1: label "c" is repeated, or is not one of the model's`,
		"chain,draw,energy,a,b,c,d,e": `line 1: label "c"`,
	} {
		_, err := ReadStates(strings.NewReader(text), fiveSpins(t))
		assert.ErrorContains(t, err, want, text)
	}
}
