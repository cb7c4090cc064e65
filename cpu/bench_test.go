package cpu_test

import (
	"fmt"
	"math"
	"slices"
	"testing"
	"time"

	"github.com/gpusample/gpusample/internal/mcmc/stream"
	"github.com/gpusample/gpusample/internal/mcmc/subset"
	"github.com/gpusample/gpusample/internal/problem"
	"github.com/gpusample/gpusample/models"
	"github.com/gpusample/gpusample/rf"
)

// bench is a batch of similar tasks, run again and again.
type bench struct {
	model    *models.Model
	beta     float64
	maxBeta  float64 // if above beta
	tasks    int
	rungs    int // if positive, the tasks spread over that many β, up to beta
	sweeps   bool
	legs     []rf.Leg // each β is the share by which it is hotter than beta
	noOutput bool     // the tasks have no tally and no State
}

func steps(count int) []rf.Leg { return []rf.Leg{{Steps: int64(count)}} }

// run reports the pace of the fastest batch, which a busy machine disturbs least,
// and the ratio of the back end's Cost to it.
func (c bench) run(b *testing.B) {
	form, config := problem.Unwrap(c.model), rf.Config{MaxBeta: max(c.beta, c.maxBeta)}
	backend, batch := loaded(b, c.model, config, c.tasks), make([]rf.Task, c.tasks)
	src := stream.New(2)
	next := func() {
		for k := range batch {
			batch[k].Key = src.Uint64()
		}
		if err := backend.Run(batch); err != nil {
			b.Fatal(err)
		}
	}
	for k := range batch {
		batch[k] = rf.Task{Replica: k, Tally: rf.NoTally, Sweeps: true, Legs: []rf.Leg{{Beta: c.beta, Steps: int64(form.N * min(30, 1+100_000/form.N))}}}
	}
	next()
	c.legs = slices.Clone(c.legs)
	for k := range c.legs {
		c.legs[k].Beta = c.beta * (1 - c.legs[k].Beta)
	}
	for k := range batch {
		batch[k].Sweeps, batch[k].Legs = c.sweeps, c.legs
		if c.rungs > 0 {
			batch[k].Legs = []rf.Leg{{Beta: c.beta * float64(1+k%c.rungs) / float64(c.rungs), Steps: c.legs[0].Steps}}
		}
		if !c.noOutput {
			batch[k].Tally, batch[k].State = k, make([]uint64, form.Words())
		}
	}
	next()
	b.ReportAllocs()
	perStep, perFlip, perTask, costRatio := math.Inf(1), 0.0, 0.0, 0.0
	for b.Loop() {
		start := time.Now()
		next()
		took := float64(time.Since(start)) / float64(c.tasks)
		work := rf.Workload{Sweeps: c.sweeps, SubsetSize: len(c.legs[0].Subset), Legs: float64(len(c.legs)), Together: c.tasks}
		for k := range batch {
			work.Steps += float64(batch[k].Outcome.Steps) / float64(c.tasks)
			work.Jumps += float64(batch[k].Outcome.Flips) / float64(c.tasks)
		}
		// Against the cost, so that a batch is not the fastest for having few flips.
		if ratio := backend.Cost(work) / took; ratio > costRatio {
			perStep, perFlip, perTask, costRatio = took/work.Steps, took/max(work.Jumps, 1), took, ratio
		}
	}
	b.ReportMetric(0, "ns/op")
	b.ReportMetric(perStep, "ns/step")
	b.ReportMetric(perFlip, "ns/flip")
	b.ReportMetric(perTask, "ns/task")
	b.ReportMetric(costRatio, "cost/time")
}

func (c bench) runNamed(b *testing.B, name string) {
	b.Run(name, func(b *testing.B) { onEveryPath(b, c.run) })
}

func dense(b *testing.B, n int, pair coupling) bench {
	return bench{model: randomModel(b, models.Spin, n, n, pair, nil), beta: 2 / math.Sqrt(float64(n)), tasks: 1}
}

func sparse(b *testing.B, n, degree int, pair coupling) bench {
	return bench{model: randomModel(b, models.Spin, n, degree, pair, nil), beta: 2 / math.Sqrt(float64(degree)), tasks: 1}
}

// shapes calls run, as a benchmark of its own, for models of every layout.
func shapes(b *testing.B, run func(*testing.B, bench)) {
	add := func(name string, build func(*testing.B) bench) {
		b.Run(name, func(b *testing.B) { run(b, build(b)) })
	}
	wide := func(c bench) bench {
		c.maxBeta = 1e9
		return c
	}
	for _, n := range []int{16, 64, 200, 300, 1000} {
		add(fmt.Sprint("dense-gaussian-", n), func(b *testing.B) bench { return dense(b, n, gaussian) })
	}
	add("dense-frozen-16", func(b *testing.B) bench {
		c := dense(b, 16, gaussian)
		c.beta *= 4
		return c
	})
	add("dense-wide-1000", func(b *testing.B) bench { return wide(dense(b, 1000, gaussian)) })
	add("dense-unit-2000", func(b *testing.B) bench { return dense(b, 2000, unit) })
	add("sparse-unit-800x48", func(b *testing.B) bench { return sparse(b, 800, 48, unit) })
	add("sparse-unit-2000x20", func(b *testing.B) bench { return sparse(b, 2000, 20, unit) })
	add("sparse-whole-500x50", func(b *testing.B) bench {
		c := sparse(b, 500, 50, wholeUpTo(100))
		c.beta /= 58
		return c
	})
	add("sparse-gaussian-2000x20", func(b *testing.B) bench { return sparse(b, 2000, 20, gaussian) })
	add("sparse-wide-2000x20", func(b *testing.B) bench { return wide(sparse(b, 2000, 20, gaussian)) })
	for _, side := range []int{8, 64, 500} {
		add(fmt.Sprint("torus-", side), func(b *testing.B) bench {
			return bench{model: generate(b, fmt.Sprintf("ising:%dx%d,periodic", side, side)), beta: 0.4, tasks: 1}
		})
	}
}

func BenchmarkJumps(b *testing.B) {
	shapes(b, func(b *testing.B, c bench) {
		c.tasks, c.legs = 16, steps(2000)
		onEveryPath(b, c.run)
	})
}

func BenchmarkSweeps(b *testing.B) {
	shapes(b, func(b *testing.B, c bench) {
		n := c.model.Variables()
		c.tasks, c.sweeps, c.legs = 16, true, steps(n*(1+8000/n))
		onEveryPath(b, c.run)
	})
}

// Annealing gives each sweep a new β, and keeps no tally.
func BenchmarkAnnealing(b *testing.B) {
	shapes(b, func(b *testing.B, c bench) {
		n := c.model.Variables()
		c.tasks, c.sweeps, c.noOutput, c.beta = 32, true, true, 2*c.beta
		for left := 8000 / n; left >= 0; left-- {
			c.legs = append(c.legs, rf.Leg{Beta: float64(left) * 1e-4, Steps: int64(n)})
		}
		onEveryPath(b, c.run)
	})
}

// Tempering gives tasks of one sweep, most of them with nothing to report.
func BenchmarkShortTasks(b *testing.B) {
	shapes(b, func(b *testing.B, c bench) {
		c.tasks, c.legs, c.noOutput = 16, steps(c.model.Variables()), true
		c.sweeps = true
		c.runNamed(b, "sweep")
		c.sweeps, c.legs = false, steps(1)
		c.runNamed(b, "step")
	})
}

// A jump within a subset costs the same whatever the size of the model.
func BenchmarkPartialNeighborSearch(b *testing.B) {
	const size, legs = 64, 4
	shapes(b, func(b *testing.B, c bench) {
		n := c.model.Variables()
		if n <= size {
			b.Skip("the model is no larger than the subset")
		}
		chooser, src := subset.NewChooser(n), stream.New(3)
		systematic, random, single := c, c, c
		for k := range legs {
			systematic.legs = append(systematic.legs, rf.Leg{Subset: chooser.AppendSystematic(nil, size, int64(k)), Steps: 8 * size})
			random.legs = append(random.legs, rf.Leg{Subset: chooser.AppendRandom(nil, size, &src), Steps: 8 * size})
		}
		for range 16 * legs {
			single.legs = append(single.legs, rf.Leg{Subset: chooser.AppendRandom(nil, size, &src), Jumps: 1})
		}
		systematic.runNamed(b, "systematic")
		random.runNamed(b, "random")
		single.runNamed(b, "one-jump")
	})
}

// Cells gain from more replicas. A ladder's groups hold several β, and its tasks are short.
func BenchmarkCells(b *testing.B) {
	for name, c := range map[string]bench{
		"degree-20": sparse(b, 2000, 20, unit),
		"torus":     {model: generate(b, "ising:64x64,periodic"), beta: 0.44},
	} {
		c.sweeps, c.legs = true, steps(40*c.model.Variables())
		for _, c.tasks = range []int{16, 32, 64} {
			c.runNamed(b, fmt.Sprint(name, "/", c.tasks))
		}
		c.tasks, c.rungs, c.noOutput, c.legs = 256, 32, true, steps(2*c.model.Variables())
		c.runNamed(b, name+"/ladder")
	}
}
