package gpu

import (
	"fmt"
	"math"

	"github.com/gpusample/gpusample/internal/backend/driver"
	"github.com/gpusample/gpusample/internal/problem"
	"github.com/gpusample/gpusample/mh"
	"github.com/gpusample/gpusample/rf"
)

// deviceModel is a model as the kernels hold it. Their fields are the model's
// divided by precision.Unit, and their energies the model's divided by energyUnit.
type deviceModel struct {
	form       *problem.Form
	precision  problem.Precision
	energyUnit float64
	arguments  modelArguments
	// couplingType names the type of the couplings on the device.
	couplingType string

	// These are for the sweeps of a sparse model.
	groupArguments groupModelArguments
	slices         []slice
	bitSlices      []bitSlice // or nil
	colourStarts   []uint32

	rowWork rowWork // of a form with a Structure
}

func (m *deviceModel) bitSliced() bool { return m.bitSlices != nil }

func (m *deviceModel) hasRows() bool { return m.form.Structure != nil }

// sparse reports whether the model runs on the sparse kernels.
func (m *deviceModel) sparse() bool { return m.form.Dense == nil && !m.hasRows() }

func (m *deviceModel) fieldBytes() int64 { return 4 << flag(m.precision.Wide) }

func (m *deviceModel) fieldType() string { return fmt.Sprint("float", 8*m.fieldBytes()) }

// rate turns β into the kernels' exponent of two. It is finite, so that its
// product with a Δ of zero is zero.
func (m *deviceModel) rate(beta float64) float64 {
	if m.hasRows() {
		return beta
	}
	rate := beta * m.energyUnit * math.Log2E
	if m.precision.Wide {
		return min(rate, math.MaxFloat64)
	}
	return min(rate, math.MaxFloat32)
}

// logEscape turns a kernel's total weight of this many neighbours into log α.
func (m *deviceModel) logEscape(beta, minDelta float64, sum float32, neighbours uint32) float64 {
	if neighbours == 0 {
		return -math.MaxFloat64
	}
	logAlpha := math.Log(float64(sum)/float64(neighbours)) - beta*(minDelta*m.energyUnit)
	return max(min(logAlpha, 0), -math.MaxFloat64)
}

// maxFieldOverUnit keeps sums of fields finite in the unit of integer couplings.
const maxFieldOverUnit = 1e200

func loadModel(device *driver.Device, form *problem.Form, config rf.Config) (*deviceModel, error) {
	m := &deviceModel{form: form, precision: form.Precision(config.MaxBeta)}
	if form.Scale.MaxField/m.precision.Unit > maxFieldOverUnit {
		m.precision.Unit = 1
	}
	if m.hasRows() {
		m.precision = problem.Precision{Wide: true, Exact: true, Unit: 1}
	}
	m.energyUnit, m.couplingType = form.Step()*m.precision.Unit, m.fieldType()
	m.arguments = modelArguments{
		variables: uint64(form.N),
		spin:      flag(form.Spin),
		barker:    flag(config.Rule == mh.Barker),
		// A sweep, of up to n flips, is not interrupted for a refresh.
		refreshEvery: uint64(m.precision.RefreshEvery) - uint64(form.N),
	}
	if m.precision.Exact {
		m.arguments.refreshEvery = math.MaxInt64
	}
	up := &uploader{device: device}
	if m.hasRows() {
		return m, loadStructure(m, up)
	}
	m.arguments.linear = uploadEach(up, form.N, func(i int) float64 { return form.Linear[i] / m.precision.Unit })
	switch {
	case m.sparse() && m.precision.Wide:
		loadSparse[float64](m, up)
	case m.sparse():
		loadSparse[float32](m, up)
	case m.precision.Wide:
		loadDense[float64](m, up)
	default:
		loadDense[float32](m, up)
	}
	return m, up.err
}

func loadDense[F field](m *deviceModel, up *uploader) {
	d, a := m.form.Dense, &m.arguments
	switch {
	case d.I8 != nil:
		loadRows[F](m, up, d.I8, int8Rows)
	case d.I16 != nil:
		loadRows[F](m, up, d.I16, int16Rows)
	default:
		loadRows[F](m, up, d.F64, realRows)
	}
	if a.rowType != realRows {
		m.couplingType = fmt.Sprint("int", 8*int(a.rowBytes)/d.Stride)
	}
}

func loadRows[F field, T int8 | int16 | float64](m *deviceModel, up *uploader, rows []T, rowType uint64) {
	d, a, unit := m.form.Dense, &m.arguments, m.precision.Unit
	a.lowFields = uploadEach(up, m.form.N, func(i int) F { return lowField[F](m, i, rows[i*d.Stride:][:m.form.N], d.Unit) })
	if rowType != realRows && unit == d.Unit {
		a.rows, a.rowType, a.rowBytes = upload(up, rows), rowType, uint64(d.Stride)*uint64(sizeOf[T]())
		return
	}
	a.rows = uploadEach(up, len(rows), func(k int) F { return F(float64(rows[k]) * d.Unit / unit) })
	a.rowType, a.rowBytes = realRows, uint64(d.Stride)*uint64(sizeOf[F]())
}

// lowField returns the field of variable i, whose couplings are row times rowUnit,
// in the state with no bit set.
func lowField[F field, T int8 | int16 | float64](m *deviceModel, i int, row []T, rowUnit float64) F {
	sum := 0.0
	if m.form.Spin {
		for _, w := range row {
			sum += float64(w)
		}
	}
	return F((m.form.Linear[i] - sum*rowUnit) / m.precision.Unit)
}

// uploader copies arrays to a device until the first error. They are freed when the device closes.
type uploader struct {
	device *driver.Device
	err    error
}

// reserve allocates with padding, since a thread reads up to four fields at once.
func (up *uploader) reserve(bytes int64) (at driver.Ptr) {
	if up.err == nil {
		at, up.err = allocate(up.device, "the model", bytes+2*lineBytes)
	}
	return at
}

func upload[T any](up *uploader, values []T) uint64 {
	at := up.reserve(int64(len(values)) * sizeOf[T]())
	if up.err == nil {
		up.err = up.device.Upload(at, driver.Bytes(values))
	}
	return uint64(at)
}

// uploadChunk values are a few megabytes on the host, and enough to hide the cost of a call.
const uploadChunk = 1 << 20

// uploadEach uploads value(0), value(1), ... without holding them all on the host.
func uploadEach[T any](up *uploader, count int, value func(int) T) uint64 {
	at, chunk := up.reserve(int64(count)*sizeOf[T]()), make([]T, min(count, uploadChunk))
	for first := 0; first < count && up.err == nil; first += len(chunk) {
		part := chunk[:min(len(chunk), count-first)]
		for k := range part {
			part[k] = value(first + k)
		}
		up.err = up.device.Upload(at+driver.Ptr(int64(first)*sizeOf[T]()), driver.Bytes(part))
	}
	return uint64(at)
}
