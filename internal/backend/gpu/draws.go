package gpu

import (
	"errors"
	"fmt"
	"math"
	"unsafe"

	"github.com/gpusample/gpusample/internal/backend/capability"
)

// drawing mirrors Drawing of kernels/launch.cuh, which shares a task's memory with its probes.
type drawing struct{ sweepsLeft, next uint32 }

func (d *deviceTask) drawing() *drawing { return (*drawing)(unsafe.Pointer(&d.probeRate)) }

// drawBytes hold a state, and a line for its energy.
func (b *backend) drawBytes() int64 { return bitBytes(b.model.form.N) + lineBytes }

// encodeDraws asks for draws of the last turn's tasks, which start at first.
func (b *backend) encodeDraws(all []capability.Draws, first int) error {
	if len(all) == 0 {
		return nil
	}
	batch := &b.batch
	places := make([]int, len(batch.origins)-first)
	for k := first; k < len(batch.origins); k++ {
		places[batch.origins[k].index] = k
	}
	for k := range all {
		draws := &all[k]
		if uint(draws.Task) >= uint(len(places)) {
			return fmt.Errorf("there is no task %d to draw from", draws.Task)
		}
		o, task, count := &batch.origins[places[draws.Task]], &batch.tasks[places[draws.Task]], len(draws.Energies)
		switch {
		case !b.model.sparse() || !o.task.Sweeps || len(o.task.Legs) != 1 || len(o.task.Probes) > 0 || o.draws != nil:
			return errors.New("draws need a task of their own, with one leg of sparse sweeps and no probes")
		case draws.Every < 1 || draws.Every > math.MaxUint32 || int64(count) != (o.sweeps-1)/draws.Every || len(draws.States) != count*b.model.form.Words():
			return fmt.Errorf("%d draws, %d apart, do not fit %d sweeps", count, draws.Every, o.sweeps)
		}
		o.draws, task.drawEvery, *task.drawing() = draws, uint32(draws.Every), drawing{uint32(draws.Every), uint32(batch.draws)}
		batch.draws += count
	}
	return nil
}

// decodeDraws takes a task's draws from those of the batch.
func (b *backend) decodeDraws(draws *capability.Draws, first uint32, all []byte) {
	size, words := int(b.drawBytes()/8), b.model.form.Words()
	kept := view[uint64](all)[int(first)*size:]
	for k := range draws.Energies {
		copy(draws.States[k*words:][:words], kept[k*size:])
		draws.Energies[k] = math.Float64frombits(kept[(k+1)*size-lineBytes/8]) * b.model.energyUnit
	}
}
