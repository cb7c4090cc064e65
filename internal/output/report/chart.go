package report

import (
	"html/template"
	"image/color"
	"math"
	"slices"
	"strings"

	"gonum.org/v1/plot"
	"gonum.org/v1/plot/font"
	"gonum.org/v1/plot/plotter"
	"gonum.org/v1/plot/vg"
	"gonum.org/v1/plot/vg/draw"
	"gonum.org/v1/plot/vg/vgsvg"
)

var (
	blue   = color.NRGBA{0x1f, 0x63, 0xa8, 0xff}
	sky    = color.NRGBA{0x86, 0xb2, 0xdb, 0xff}
	pale   = color.NRGBA{0xc9, 0xdd, 0xf0, 0xff}
	orange = color.NRGBA{0xc8, 0x5a, 0x0a, 0xff}
	grey   = color.NRGBA{0x8a, 0x93, 0x9e, 0xff}
	faint  = color.NRGBA{0xe6, 0xe9, 0xed, 0xff}
	shade  = color.NRGBA{0x40, 0x48, 0x52, 0x30}
)

// Sizes in the page's pixels.
const (
	fullWidth  = 960
	halfWidth  = 468
	thirdWidth = 304
	height     = 210
	fontSize   = 12
)

// figure is a drawn chart. Its text is kept apart from its shapes for the template
// to write, so that nothing of the user's bypasses the template's escaping.
type figure struct {
	Title         string
	Width, Height vg.Length
	Shapes        template.HTML
	Texts         []placedText
}

// placedText is held to its width, since the browser may have only a wider font.
type placedText struct {
	X, Y, Width int
	Text        string
}

// chart is a plot in the page's style. The vertical axis is named by a title above it.
type chart struct {
	*plot.Plot
	x, y interval
}

func newChart(xLabel string, x, y interval) chart {
	p := plot.New()
	p.BackgroundColor, p.X.Label.Text, p.X.Label.Padding = nil, xLabel, 3
	sans := font.Font{Typeface: "Liberation", Variant: "Sans", Size: fontSize}
	for _, axis := range []*plot.Axis{&p.X, &p.Y} {
		axis.Label.TextStyle.Font, axis.Tick.Label.Font = sans, sans
		axis.Color, axis.Width, axis.Padding = grey, 1, 0
		axis.Tick.LineStyle, axis.Tick.Length = axis.LineStyle, 4
	}
	p.X.Tick.Marker, p.Y.Tick.Marker = roundTicks{most: 8}, roundTicks{most: 6}
	p.Add(&plotter.Grid{Horizontal: draw.LineStyle{Color: faint, Width: 1}})
	return chart{p, x, y}
}

// counting gives the horizontal axis whole numbers.
func (c chart) counting() chart {
	c.X.Tick.Marker = roundTicks{most: 8, whole: true}
	return c
}

func (c chart) line(points plotter.XYs, ink color.Color, width vg.Length) {
	c.Add(&plotter.Line{XYs: defined(points), LineStyle: draw.LineStyle{Color: ink, Width: width}})
}

// rule draws a dashed line of reference.
func (c chart) rule(from, to plotter.XY) {
	c.Add(&plotter.Line{XYs: defined(plotter.XYs{from, to}), LineStyle: draw.LineStyle{Color: orange, Width: 1.2, Dashes: []vg.Length{4, 3}}})
}

func (c chart) level(y float64) { c.rule(plotter.XY{X: c.x.low, Y: y}, plotter.XY{X: c.x.high, Y: y}) }

func (c chart) dots(points plotter.XYs, radius vg.Length) {
	c.Add(&plotter.Scatter{XYs: defined(points), GlyphStyle: draw.GlyphStyle{Color: blue, Radius: radius, Shape: draw.CircleGlyph{}}})
}

func (c chart) area(outline plotter.XYs, ink color.Color) {
	c.Add(&plotter.Polygon{XYs: []plotter.XYs{outline}, Color: ink})
}

func (c chart) box(x, y interval, ink color.Color) {
	c.area(plotter.XYs{{X: x.low, Y: y.low}, {X: x.high, Y: y.low}, {X: x.high, Y: y.high}, {X: x.low, Y: y.high}}, ink)
}

// defined leaves out the points that cannot be drawn.
func defined(points plotter.XYs) plotter.XYs {
	return slices.DeleteFunc(slices.Clone(points), func(p plotter.XY) bool { return !finite(p.X) || !finite(p.Y) })
}

func (c chart) render(title string, width, height vg.Length) *figure {
	c.X.Min, c.X.Max, c.Y.Min, c.Y.Max = c.x.low, c.x.high, c.y.low, c.y.high
	shapes := &shapeCanvas{Canvas: vgsvg.New(width, height)}
	c.Draw(draw.Crop(draw.New(shapes), 1, -1, 1, -1))
	var svg strings.Builder
	_, _ = shapes.WriteTo(&svg) // a Builder cannot fail
	// The template supplies the svg element.
	_, body, _ := strings.Cut(strings.TrimSuffix(strings.TrimSpace(svg.String()), "</svg>"), "<g ")
	return &figure{title, width, height, template.HTML("<g " + body), shapes.texts}
}

// shapeCanvas draws shapes, and only notes where text goes. Text is never rotated.
type shapeCanvas struct {
	*vgsvg.Canvas
	texts []placedText
}

// FillString implements vg.Canvas.
func (c *shapeCanvas) FillString(face font.Face, at vg.Point, text string) {
	_, height := c.Size()
	pixels := func(length vg.Length) int { return int(math.Round(length.Points())) }
	c.texts = append(c.texts, placedText{pixels(at.X), pixels(height - at.Y), pixels(face.Width(text)), text})
}
