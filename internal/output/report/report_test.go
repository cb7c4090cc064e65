package report

import (
	"errors"
	"html"
	"math"
	"regexp"
	"slices"
	"strconv"
	"strings"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/gpusample/gpusample"
)

const sizeLimit = 2_000_000

var (
	tag       = regexp.MustCompile(`<([a-zA-Z0-9]+)`)
	pathData  = regexp.MustCompile(` d="[^"]*"`)
	numberRun = regexp.MustCompile(`[-+.0-9e]+`)
	// Nothing among these runs a script or loads a file.
	knownTags = strings.Fields(`html head meta title style body header h1 h2 p strong ul li div span i mark table thead
		tbody tr th td details summary figure figcaption svg g path text dl dt dd`)
)

// render returns a page, after checking what must hold of every page.
func render(t *testing.T, r *gpusample.Result, name string) string {
	t.Helper()
	var out strings.Builder
	require.NoError(t, Write(&out, r, name))
	page := out.String()
	require.Less(t, len(page), sizeLimit)
	for _, forbidden := range []string{"NaN", "Inf,", "%!", "ZgotmplZ", "href=", "src=", "url("} {
		require.NotContains(t, page, forbidden)
	}
	for _, match := range tag.FindAllStringSubmatch(page, -1) {
		if !slices.Contains(knownTags, match[1]) {
			t.Fatalf("the page has the element %s", match[1])
		}
	}
	require.Equal(t, strings.Count(page, "<g "), strings.Count(page, "</g>"))
	for _, number := range numberRun.FindAllString(strings.Join(pathData.FindAllString(page, -1), ""), -1) {
		if x, err := strconv.ParseFloat(number, 64); err != nil || x < 0 || x > fullWidth {
			t.Fatalf("a shape has the coordinate %s", number)
		}
	}
	return page
}

func TestAwkwardRuns(t *testing.T) {
	for _, c := range awkwardRuns() {
		t.Run(c.name, func(t *testing.T) {
			require.True(t, strings.Contains(render(t, c.run(t), "run"), c.want), "the page lacks %q", c.want)
		})
	}
}

func TestVerdictAndWarningsComeFirst(t *testing.T) {
	r := sample(t.Context(), t, generated(t, "ising:3x3"), gpusample.Options{Chains: 4, Sweeps: 400})
	for converged, verdict := range map[bool]string{true: "Converged", false: "Not converged"} {
		r.Converged, r.Warnings = converged, []string{"Mind <u>this</u>."}
		_, rest, _ := strings.Cut(html.UnescapeString(render(t, r, "<u>name")), "<body>")
		for _, part := range []string{
			"<h1>" + verdict, "<u>name", r.Warnings[0], "bulk ESS", "Trace of chain 0", "Ranks of chain 3",
			">energy<", ">magnetisation<", "P(variable = +1)", "Swap rate between rungs",
		} {
			var found bool
			_, rest, found = strings.Cut(rest, part)
			require.True(t, found, "%q is missing, or out of order", part)
		}
	}
}

func TestLabelsStayText(t *testing.T) {
	r := sample(t.Context(), t, path(t, 1, 0, awkwardLabels...), gpusample.Options{Chains: 2, Sweeps: 10})
	r.Warnings = []string{awkwardLabels[len(awkwardLabels)-1].(string)}
	page := html.UnescapeString(render(t, r, "run"))
	for _, want := range []string{"<b>", "=1+1", `a,"b"`, `"two\nlines"`, `"7"`, "2.0", "(x, 1)", "温度", `""`} {
		require.True(t, strings.Contains(page, ">"+want+"</text>"), "the plot lacks %s", want)
		require.True(t, strings.Contains(page, ">"+want+"</td>"), "the table lacks %s", want)
	}
}

func TestLargeRunsMakeSmallPages(t *testing.T) {
	variables, chains, draws := 100_000, 1000, 30_000
	if testing.Short() {
		variables, chains, draws = 2000, 40, 3000
	}
	options := gpusample.Options{Chains: 2, Sweeps: 4, Warmup: gpusample.NoWarmup, NoTempering: true}
	r := sample(t.Context(), t, generated(t, "ising:100x"+strconv.Itoa(variables/100)), options)
	require.Contains(t, render(t, r, "variables"), "512 of the "+count(variables)+" variables")

	options.Chains, options.Sweeps = chains, 100
	r = sample(t.Context(), t, generated(t, "sk:8,seed=1"), options)
	require.Contains(t, render(t, r, "chains"), "the 8 chains of lowest and highest mean rank")

	// Every part at its largest.
	options.Beta, options.Chains, options.Sweeps, options.Draws = new(0.1), 9, int64(draws), draws
	r = sample(t.Context(), t, generated(t, "sk:12,seed=1"), options)
	r.Model, r.Marginals = generated(t, "ising:16x32"), make([]gpusample.Estimate, plottedVariables)
	for i := range r.Marginals {
		r.Marginals[i] = gpusample.Estimate{Value: math.Abs(math.Sin(float64(i))), MCSE: 1 / float64(i+9)}
	}
	r.Ladder = nil
	for k := range draws {
		r.Ladder = append(r.Ladder, gpusample.Rung{Beta: float64(k), Acceptance: 0.1, SwapRate: 0.5})
		r.Warnings = append(r.Warnings, strings.Repeat("<", 2*warningLength))
	}
	r.Ladder[1234].SwapRate = 0.01
	require.Contains(t, render(t, r, "all"), "The lowest swap rate is 0.01, between rung 1234")
}

type brokenWriter struct{}

func (brokenWriter) Write([]byte) (int, error) { return 0, errors.ErrUnsupported }

func TestWriteErrorIsReturned(t *testing.T) {
	r := sample(t.Context(), t, generated(t, "ising:2x2"), gpusample.Options{Chains: 1, Sweeps: 1})
	require.ErrorIs(t, Write(brokenWriter{}, r, "run"), errors.ErrUnsupported)
}

func TestTextIsHeldToItsWidth(t *testing.T) {
	texts := newChart("x", interval{0, 1}, interval{0, 1}).render("", halfWidth, height).Texts
	require.NotEmpty(t, texts)
	for _, text := range texts {
		require.Positive(t, text.Width, text.Text)
	}
}
