package gpu

import (
	"errors"
	"fmt"
	"slices"
	"strings"

	"github.com/gpusample/gpusample/internal/backend/capability"
	"github.com/gpusample/gpusample/internal/parallel"
	"github.com/gpusample/gpusample/internal/problem"
	"github.com/gpusample/gpusample/rf"
)

// split deals the chains among several devices in turn. Its width and costs are those of the
// first, so that a run is tuned as it would be there. Each device has every tally.
type split struct {
	devices           []*backend
	info              rf.Info
	replicas, ofChain int
}

func newSplit(devices []*backend) *split {
	s, names := &split{devices: devices, info: devices[0].info, ofChain: 1}, []string(nil)
	for _, d := range devices {
		s.info.FreeBytes, names = min(s.info.FreeBytes, d.info.FreeBytes), append(names, d.info.Device)
	}
	count := int64(len(devices))
	s.info.FreeBytes, s.info.TallyBytes, s.info.Device = count*s.info.FreeBytes, count*s.info.TallyBytes, strings.Join(names, " + ")
	if len(slices.Compact(names)) == 1 {
		s.info.Device = fmt.Sprintf("%d × %s", count, names[0])
	}
	return s
}

// locate returns a replica's device, and its number there. One that is out of range is so there too.
func (s *split) locate(replica int) (device, local int) {
	if replica < 0 || replica >= s.replicas {
		return 0, -1
	}
	chain := replica / s.ofChain
	return chain % len(s.devices), chain/len(s.devices)*s.ofChain + replica%s.ofChain
}

func (s *split) global(device, local int) int {
	return (local/s.ofChain*len(s.devices)+device)*s.ofChain + local%s.ofChain
}

func (s *split) each(do func(device int, b *backend) error) error {
	return parallel.For(len(s.devices), len(s.devices), func(d int) error { return do(d, s.devices[d]) })
}

func (s *split) Info() rf.Info              { return s.info }
func (s *split) Cost(w rf.Workload) float64 { return s.devices[0].Cost(w) }
func (s *split) Placement() capability.Placement {
	return capability.Placement{Devices: len(s.devices)}
}
func (s *split) Run(batch []rf.Task) error { return s.RunSequence([]capability.Turn{{Tasks: batch}}) }

func (s *split) Resize(replicas, tallies int) error {
	if replicas < 0 {
		return s.devices[0].Resize(replicas, tallies)
	}
	if s.replicas, s.ofChain = replicas, 1; tallies > 0 && replicas > 0 && replicas%tallies == 0 {
		s.ofChain = replicas / tallies
	}
	return s.each(func(d int, b *backend) error {
		return b.Resize(ceilDiv(replicas/s.ofChain-d, len(s.devices))*s.ofChain, tallies)
	})
}

func (s *split) Store(replica int, snapshot rf.Snapshot) error {
	d, local := s.locate(replica)
	return s.devices[d].Store(local, snapshot)
}

func (s *split) Fetch(replica int) (rf.Snapshot, error) {
	d, local := s.locate(replica)
	return s.devices[d].Fetch(local)
}

func (s *split) Violation(replica int) float64 {
	d, local := s.locate(replica)
	return s.devices[d].Violation(local)
}

func (s *split) SetPath(path problem.Path) {
	for _, b := range s.devices {
		b.SetPath(path)
	}
}

func (s *split) Collect(tally int, ones []int64) error {
	for _, b := range s.devices {
		if err := b.Collect(tally, ones); err != nil {
			return err
		}
	}
	return nil
}

func (s *split) Gather(replicas, tallies []int) error {
	locals := make([][]int, len(s.devices))
	for _, replica := range replicas {
		d, local := s.locate(replica)
		locals[d] = append(locals[d], local)
	}
	return s.each(func(d int, b *backend) error { return b.Gather(locals[d], tallies) })
}

func (s *split) Close() (err error) {
	for _, b := range s.devices {
		err = errors.Join(err, b.Close())
	}
	return err
}

func (s *split) RunSequence(turns []capability.Turn) error {
	shares := make([][]capability.Turn, len(s.devices))
	for d := range shares {
		shares[d] = make([]capability.Turn, len(turns))
	}
	for k, turn := range turns {
		for _, e := range turn.Excursions {
			var d int
			d, e.Replica = s.locate(e.Replica)
			shares[d][k].Excursions = append(shares[d][k].Excursions, e)
		}
		places := make([]int, len(turn.Tasks))
		for j, t := range turn.Tasks {
			var d int
			d, t.Replica = s.locate(t.Replica)
			places[j] = len(shares[d][k].Tasks)
			if len(turn.Violations) > 0 {
				shares[d][k].Violations = append(shares[d][k].Violations, 0)
			}
			shares[d][k].Tasks = append(shares[d][k].Tasks, t)
		}
		for _, draws := range turn.Draws {
			d, _ := s.locate(turn.Tasks[draws.Task].Replica)
			draws.Task = places[draws.Task]
			shares[d][k].Draws = append(shares[d][k].Draws, draws)
		}
		for _, swap := range turn.Swaps {
			var d, other int
			d, swap.Hot = s.locate(swap.Hot)
			if other, swap.Cold = s.locate(swap.Cold); other != d {
				return errors.New("cuda: a swap joins two chains")
			}
			shares[d][k].Swaps = append(shares[d][k].Swaps, swap)
		}
	}
	if err := s.each(func(d int, b *backend) error { return b.RunSequence(shares[d]) }); err != nil {
		return err
	}
	for k, turn := range turns {
		for j := range turn.Excursions {
			d, _ := s.locate(turn.Excursions[j].Replica)
			done := pop(&shares[d][k].Excursions)
			done.Replica = s.global(d, done.Replica)
			turn.Excursions[j] = done
		}
		for j := range turn.Tasks {
			d, _ := s.locate(turn.Tasks[j].Replica)
			done := pop(&shares[d][k].Tasks)
			turn.Tasks[j].Replica, turn.Tasks[j].Outcome = s.global(d, done.Replica), done.Outcome
			if len(turn.Violations) > 0 {
				turn.Violations[j] = pop(&shares[d][k].Violations)
			}
		}
	}
	return nil
}

func pop[T any](queue *[]T) (first T) {
	first, *queue = (*queue)[0], (*queue)[1:]
	return first
}
