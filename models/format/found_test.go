package format

import (
	"math"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/gpusample/gpusample/models"
)

// withBreaks turns " / " into line breaks, in a text that has none.
func withBreaks(text string) string {
	if strings.Contains(text, "\n") {
		return text
	}
	return strings.ReplaceAll(text, " / ", "\n") + "\n"
}

// eachState visits every state of a small model.
func eachState(model *models.Model, visit func(values []int)) {
	values := make([]int, model.Variables())
	var from func(i int)
	from = func(i int) {
		if i == len(values) {
			visit(values)
			return
		}
		d := model.Domain(i)
		for values[i] = d.Low; values[i] <= d.High; values[i]++ {
			if d.Vartype != spin || values[i] != 0 {
				from(i + 1)
			}
		}
	}
	from(0)
}

func lowestEnergy(t *testing.T, model *models.Model) float64 {
	lowest := math.Inf(1)
	eachState(model, func(values []int) {
		energy, _, err := model.Evaluate(values)
		require.NoError(t, err)
		lowest = min(lowest, energy)
	})
	return lowest
}

// found is a file as another tool or a person leaves it. says is a pattern for how it was read.
type found struct {
	text      string
	options   Options
	variables int
	lowest    float64
	says      string
}

func checkFound(t *testing.T, cases []found) {
	for _, c := range cases {
		model, how, err := Read(strings.NewReader(withBreaks(c.text)), c.options)
		if !assert.NoError(t, err, c.text) {
			continue
		}
		assert.Equal(t, c.variables, model.Variables(), "%s: %s", c.text, how)
		assert.Equal(t, c.lowest, lowestEnergy(t, model), "%s: %s", c.text, how)
		assert.Regexp(t, c.says, how, c.text)
		assert.Equal(t, strings.Contains(c.says, "warning"), strings.Contains(how, "warning"), "%s: %s", c.text, how)
	}
}

// checkRefused takes pairs of a file and a pattern for its error.
func checkRefused(t *testing.T, options Options, cases ...[2]string) {
	for _, c := range cases {
		_, how, err := Read(strings.NewReader(withBreaks(c[0])), options)
		if assert.Error(t, err, "%s: %s", c[0], how) {
			assert.Regexp(t, c[1], err.Error(), c[0])
		}
	}
}

var (
	plain  = Options{}
	asSpin = Options{Vartype: spin}
)

func TestNumbersInComments(t *testing.T) {
	const terms = " / 0 0 -1 / 1 1 -3 / 0 1 2"
	checkFound(t, []found{
		{"c scale : 2 / c offset : 10 / p qubo 0 2 2 1" + terms, plain, 2, 14, "scale 2 applied"},
		{"p qubo 0 2 2 1" + terms + " / c offset = 10", plain, 2, 7, "offset 10"},
		{"# ObjectiveOffset 10 / 2 3 / 1 1 -1 / 1 2 1 / 2 2 -3", Options{Format: "biqmac"}, 2, 7, "offset 10"},
		{"# maximize obj: x[1] / # ObjectiveOffset 10 / # Vars Non-zeros / 2 3 / 1 1 -1 / 1 2 1 / 2 2 -3", plain, 2, 7, "^biqmac"},
		{"# Constant term of objective = 10" + terms, asBinary, 2, 7, "offset 10"},
		{"% energy offset: -2.5e0" + terms, asBinary, 2, -5.5, "offset -2.5"},
		{"# vartype=BINARY, offset=10, scale=2" + terms, plain, 2, 14, "scale 2"},
		{"offset = 10" + terms, asBinary, 2, 7, "offset 10"},
		{"# offset,10 / -1,2 / 0,-3", plain, 2, 7, "offset 10"},
		{`"# vartype=SPIN",, / 0,1,1 / 1,2,1`, plain, 3, -2, "spin"},
		{`"# offset: 1,5";; / a;b;-1`, plain, 2, 0.5, "offset 1.5"},
		{"# domain: spin / 0,1,1 / 1,2,1", plain, 3, -2, "spin"},
		{"# add the constant 10 to each energy" + terms, asBinary, 2, -3, "warning: line 1 may give a scale or an offset"},
		{"# all weights were multiplied by 100" + terms, asBinary, 2, -3, "warning: line 1 may give a scale"},
		{"# an Ising chain / 0,1,1 / 1,2,1", plain, 3, 0, "warning: line 1 suggests spin variables"},
		{"# maximize this" + terms, asBinary, 2, -3, "warning: line 1 speaks of maximising"},
		{"# a large-scale test from 2024" + terms, asBinary, 2, -3, ""},
	})
	checkRefused(t, asBinary,
		[2]string{"# offset 1 / # constant: 2" + terms, "line 2: a second offset"},
		[2]string{"# offset=ten" + terms, `line 1: "ten" is not a number`},
		[2]string{"# scale: 1e200" + terms, "line 1: "},
	)
}

func TestCommentsInOtherWords(t *testing.T) {
	var cases []found
	add := func(says string, comments ...string) {
		for _, comment := range comments {
			cases = append(cases, found{"# " + comment + " / 0,1,1 / 1,2,1", plain, 3, 0, says})
		}
	}
	add("warning: line 1 may give a scale or an offset",
		"energy_scale = 2", "globalScale: 2", "factor: 2", "normalised by 0.5", "divide by 4", "all weights times 2", "the couplings were halved",
		"E0 = 10", "intercept: 10", "Konstante = 10", "ObjCon 10", "E = x'Qx + 10", "add 10 to the energy", "offset: / # 10", "h = [1, -2, 0]")
	add("warning: line 1 suggests spin variables",
		"s ∈ {−1, +1}", "values: -1, 1", "s = +1 or -1", "domain: [-1, 1]", "pm1", "IsingModel", "spin_glass", "is_spin=True", "QUBO converted to Ising")
	add("warning: line 1 suggests many-valued variables", "type: integer", "x in {0,1,2}", "a Potts model")
	add("warning: line 1 speaks of maximising", "objective: max", "MAX", "max x'Qx", "minimize=False", "Max-Cut")
	add("", "seed = 7, n = 3", "max degree 2", "weights are integers from -10 to 10", "written 2024-1-1", "E = x'Qx", "a large-scale QUBO, no. 3", "weights from [-1, 1]")
	const objective, rows = "min: -1 x1 ; / +1 x1 >= 0 ;", "NAME / ROWS /  N e / COLUMNS /  x e -1 / BOUNDS /  BV b x / ENDATA"
	checkFound(t, append(cases, []found{
		{"# spins / 0 1 1", asBinary, 2, 0, "warning: line 1 suggests spin variables"},
		{"* vartype=SPIN / " + objective, plain, 1, -1, "warning: line 1 suggests spin variables"},
		{"* energy_scale 2 / " + objective, plain, 1, -1, "warning: line 1 may give a scale"},
		{"* Objective sense: MAX / " + rows, plain, 1, -1, "warning: line 1 speaks of maximising"},
		{"* maximize / " + rows, Options{Maximize: true}, 1, 0, "maximised"},
		{"i,j,J / 0,1,1", plain, 2, 0, "warning: line 1 suggests spin variables"},
		{"u,v,weight,offset / a,b,-1,10", plain, 2, -1, `warning: line 1 has a column "offset"`},
		{`{"Q": [[1]], "objective": "max"}`, plain, 1, 0, "warning: line 1 speaks of maximising"},
		{"a,b,1", Options{Fields: strings.NewReader("# domain: spin\na,1\n")}, 2, 0, "warning: line 1 suggests spin variables.*in Options.Fields"},
	}...))
}

func TestDoubtfulLinesAreNamed(t *testing.T) {
	checkFound(t, []found{
		{`Minimize /  obj: - x \* cost *\ - 3 y / Binary /  x y / End`, plain, 2, -1, `warning: line 2 .*takes in "- 3 y"`},
		{"New York Boston -5 / a b -1 / b b 0", plain, 2, -1, "warning: line 1 is taken for a title"},
		{"h,1,-2 / 0,1 / 0,0", asSpin, 2, -1, "warning: line 1 is taken for a title"},
		{"a: -1 / (a, b): 2", plain, 2, 0, "warning: line 1 is taken for a title"},
		{"Instance 1 / n=2 / It was made in 2024 / -1 2 / 0 -3", plain, 2, -3, "line 3 as a title"},
		{"x,y,later / b,c,-1 / c,d,1", plain, 3, -1, "warning: line 1 is taken for a header"},
		{"city_a,city_b,km / b,c,-1 / c,d,1", plain, 3, -1, "took line 1 for a header"},
		{"u,v,kind,weight / #a,b,x,-5 / b,b,y,3", plain, 1, 0, "warning: line 2 .*looks like a term"},
		{"2 2 3 / 1 1 -1 / 2 2 -3 / 1 2 2", asBinary, 2, -1, "warning: line 1 .*may be the model's size"},
		{"2 3 10 / 0 0 -1 / 1 1 -3 / 0 1 2", asBinary, 4, -3, "warning: line 1 .*may be the model's size"},
		{",a,Total / a,-1,-1 / Total,-1,-1", plain, 2, -4, `warning: "Total" is taken for the name`},
		{"a,a,-1 / offset,offset,10", plain, 2, -1, `warning: "offset" is taken for the name`},
		{"u,v,weight / Ann,b,-1 / ann,b,1", plain, 3, -1, `warning: took "Ann" and "ann" for two`},
		{"u,v,weight / a,NA,-1", plain, 2, -1, `warning: "NA" is taken for the name`},
		{"[[-1, 2], [0, -3]] / [0, 1]", plain, 2, -3, "warning: line 2 .*fields h of an Ising model"},
	})
	checkRefused(t, plain,
		[2]string{"x,y,O.5 / b,c,-1", `line 1: "O.5" is not a number`},
		[2]string{"x,y,$5 / b,c,-1", `line 1: "\$5" is not a number`},
		[2]string{"x,y,np.float64(2.0) / b,c,-1", `line 1: "np.float64\(2.0\)" is not a number`},
		[2]string{"2 1 O.5 / 1 2 -1", `line 1: "O.5" is not a number`},
		[2]string{"0 1 abc / 1 2 -1", `^line 1: "abc" is not a number`},
		[2]string{"0 1 / 1 2 -1", "if line 1 is an entry, it has no weight"},
		[2]string{"My model / Q[0,0] = -1 / Q[0,1] = 2", `line 2: "Q.0,0. = -1" is an assignment`},
		[2]string{"-1,NA / 0,-3", `line 1: "NA" is not a number`},
	)
}

func TestDataIsNotTakenForAComment(t *testing.T) {
	checkFound(t, []found{
		{"u,v,weight / #a,#a,-1 / #a,b,1 / b,b,3", plain, 2, -1, "edge list"},
		{"u,v,weight,note / #a,#a,-1,x / #a,b,1,y / b,b,3,z", plain, 2, -1, "edge list"},
		{"u,v,weight,note / #a,b,-5,x / b,b,3,y", plain, 1, 0, "warning: line 2 .*looks like a term"},
		{"#u,v,weight / a,a,-1 / a,b,1", plain, 2, -1, "edge list"},
		{"%a %a -1 / b %a 1 / b b 3", plain, 2, -1, "edge list"},
		{"u,v,weight / #a,b,-5 / b,b,3", plain, 1, 0, "warning: line 2 .*looks like a term"},
		{"0 0 -1 / # 1 1 -3", asBinary, 1, -1, "warning: line 2 .*looks like a term"},
		{"#,a,b / a,1,-2 / b,0,-3", plain, 2, -4, "with labels"},
		{"#,A,B / a,1,-2 / b,0,-3", plain, 2, -4, "with labels"},
		{"#,1,2 / 1,1,-2 / 2,0,-3", plain, 2, -4, "with labels"},
		{",#1,#2 / #1,1,-2 / #2,0,-3", plain, 2, -4, "with labels"},
		{",,, / 2,,, / 3,6,, / 4,7,-9,", plain, 4, -9, "1 empty row"},
		{",1,2,3 / ,,4,5 / ,,,-6 / ,,,", plain, 4, -6, "1 empty row"},
		{"p edge 3 2 / e 1 2 / e 2 3", plain, 3, -2, "DIMACS graph.*max cut"},
		{"c a path, both ways / p col 3 2 / e 1 2 / e 2 1 / e 2 3 / e 3 2", plain, 3, -2, "2 repeated edges"},
		{"p edge 3 2 / e 1 2 5 / e 2 3 -1", plain, 3, -5, "DIMACS graph"},
	})
	checkRefused(t, plain,
		[2]string{"a,b,NA / b,c,-1 / c,d,1", `line 1: "NA" is not a number`},
		[2]string{"u,v,weight / #a,#a,NA / b,b,3", `line 2: "NA" is not a number`},
		[2]string{"a,b, / b,c,-1 / c,d,1", "line 1: "},
		[2]string{"a,b,one / b,c,-1 / c,d,1", `line 1: "one" is not a number`},
		[2]string{"p edge 3 2 / e 1 2", "after 1 edge"},
		[2]string{"p edge 3 1 / n 1 5 / e 1 2", "line 2: .*not an edge"},
		[2]string{"0 1 1.O / 1 2 -1", `line 1: "1.O" is not a number`},
	)
}

func TestNearRelatives(t *testing.T) {
	checkFound(t, []found{
		{"2 / -1 2 / 0 -3", plain, 2, -3, "line 1 for the size"},
		{"3 3 / -1 2 0 / 0 -3 0 / 0 0 1.5", plain, 3, -3, "line 1 for the size"},
		{"3,, / -1,2,0 / 0,-3,0 / 0,0,1", plain, 3, -3, "line 1 for the size"},
		{"2 2 / 0 0 1 / 0 1 2", asSpin, 2, -3, "Qubist"},
		{",a,b,notes / a,-1,2,first / b,0,-3,", plain, 2, -3, `left out 1 column of text: "notes"`},
		{",Unnamed: 0,a,b / 0,a,-1,2 / 1,b,0,-3", plain, 2, -3, "with labels"},
		{"     [,1] [,2] / [1,]   -1    2 / [2,]    0   -3", plain, 2, -3, "with labels"},
		{"a,b,name / -1,2,a / 0,-3,b", plain, 2, -3, "with labels"},
		{",A,B / a,-1,2 / b,0,-3", plain, 2, -3, "with labels"},
		{"id,remark,A,B / b,second,0,-3 / a,first,-1,2", plain, 2, -3, "1 column of text"},
	})
	checkRefused(t, plain,
		[2]string{"2 2 / 0 0 1 / 0 1 2", `Options.Vartype = "spin"`},
		[2]string{"3 / -1 2 0 / 0 -3 0", "3 columns"},
	)
}

var (
	fieldsInOrder = []string{
		"1 / -2 / 0.5", "1,-2,0.5", "h / 1 / -2 / 0.5", "1 / -2 / 0,5", "[1, -2, 0.5]", "[ 1.  -2.   0.5]", "h = array([1, -2, 0.5])", `{"h": [1, -2, 0.5]}`,
	}
	fieldsByName = []string{"c,0.5 / a,1 / b,-2", "variable,bias / c,0.5 / a,1 / b,-2", ",0 / c,0.5 / a,1 / b,-2", "c,a,b / 0.5,1,-2", "{'c': 0.5, 'a': 1, 'b': -2}", "c: 0.5 / a: 1 / b: -2"}
)

func TestFields(t *testing.T) {
	const numbered, named, matrix = "# vartype=SPIN / 0 1 3 / 1 2 -4", "# vartype=SPIN / u,v,weight / a,b,3 / b,c,-4", "# vartype=SPIN / ,a,b,c / a,0,3,0 / b,0,0,-4 / c,0,0,0"
	for couplings, files := range map[string][]string{
		numbered: append([]string{"2 0.5 / 0 1 / 1 -2", "0 0 1 / 1 1 -2 / 2 2 0.5", `{"0": 1, "1": -2, "2": 0.5}`}, fieldsInOrder...),
		named:    fieldsByName,
		matrix:   append(fieldsByName, fieldsInOrder...),
	} {
		s := sample{vartype: spin, labels: []any{"a", "b", "c"}, energy: qubo}
		if couplings == numbered {
			s.labels = from0
		}
		vector := npyHeader("<f8", false, 3) + littleEndian([]float64{1, -2, 0.5})
		for _, file := range append(files, vector) {
			if file != vector {
				file = withBreaks(file)
			}
			t.Run(file, func(t *testing.T) {
				s.options.Fields = strings.NewReader(file)
				require.Contains(t, s.check(t, withBreaks(couplings)), "3 linear terms added")
			})
		}
	}
	for file, want := range map[string]string{
		"1 / 2":            "2 linear terms for 3 variables",
		"a,1 / z,2":        `label "z" is not one of the model's`,
		"a,1 / b,1 / a,2":  `label "a" is given twice`,
		"a,b,1":            "line 1: .*joins two variables",
		"a,1 / b,NA":       `line 2: "NA" is not a number`,
		"# offset=2 / a,1": "line 1: an offset",
		"":                 "no linear term",
	} {
		checkRefused(t, Options{Fields: strings.NewReader(withBreaks(file))}, [2]string{matrix, "^Options.Fields: .*" + want})
	}
	checkFound(t, []found{{named, Options{Fields: strings.NewReader("z,1\n")}, 4, -8, "warning: .*no other term for 1 variable"}})
}
