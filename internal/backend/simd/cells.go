package simd

// WideCell is the most replicas that a cell holds.
const WideCell = 4 * Lanes

// MaxCellVisits is the most visits of one call of Cells.Visit.
const MaxCellVisits = 128

// CellStreams are the generators of a cell's replicas, by Cells.RandomSlot.
type CellStreams = [WideCell / Lanes]Streams

// Cells are the kernels that sweep a model whose energy changes are small integer multiples,
// called levels, of one amount. A site's cell holds its bit in each of Width replicas.
type Cells struct {
	Width int
	// With nibbles the bits lie four apart, so that one addition counts a neighbour for them all.
	// Otherwise a cell is one word, which AVX-512 takes as the mask of an addition.
	nibbles bool

	// Visit proposes a flip at sites in turn, in at least the first lanes. The schedule is visits as
	// AppendVisit writes them. In visit k, lane l flips if randoms[k·Width + RandomSlot(l)] is under
	// the cutoff of its level, and adds to its sums.
	//
	// It stops when the randoms run out, or after a visit in which one equals its cutoff.
	// It returns those lanes, whose levels it leaves in the sums, with the site and what is left of the schedule.
	Visit func(cells []uint64, schedule []int32, randoms []int16, rules *CellRules, sums *CellSums, lanes int) (ties uint64, site, visits, entriesLeft int)
	// Randoms draws to[k·Width + s] from stream s, for each of an even, positive count of k, and for
	// at least the slots of the first lanes.
	Randoms func(to []int16, streams *CellStreams, count, lanes int)

	// With nibbles these take the first sixteen bytes of each cell.
	pack, unpack func(states, cells []uint64, count, lanes int)
}

// CellsFor returns the narrowest cells that hold that many replicas.
func (c *Common) CellsFor(lanes int) *Cells { return &c.cells[min((lanes-1)/Lanes, len(c.cells)-1)] }

// Capacity returns the number of states that Pack writes and Unpack reads.
func (c *Cells) Capacity() int {
	if c.nibbles {
		return max(c.Width, 2*Lanes)
	}
	return c.Width
}

// Words returns the size of a cell.
func (c *Cells) Words() int {
	if c.nibbles {
		return c.Capacity() / 16
	}
	return 1
}

// Bit returns where a lane's bit of a site lies. With nibbles, half of the lanes have the low bit of
// each byte of the cell, and the others its fifth bit.
func (c *Cells) Bit(site, lane int) (word int, bit uint64) {
	if !c.nibbles {
		return site, 1 << lane
	}
	half := c.Capacity() / 2
	at := site*half + lane%half
	return at / 8, 1 << (at%8*8 + lane/half*4)
}

// RandomSlot orders the randoms as two vectors of bytes unpack to words.
func (c *Cells) RandomSlot(lane int) int { return cellWidth(c.Width).slot(lane) }

// Pack sets the packed states from the cells. That of lane l is a positive count of words from states[l·count] on.
func (c *Cells) Pack(states, cells []uint64, count int) { c.transpose(c.pack, states, cells, count) }

// Unpack undoes Pack.
func (c *Cells) Unpack(states, cells []uint64, count int) {
	c.transpose(c.unpack, states, cells, count)
}

func (c *Cells) transpose(kernel func(states, cells []uint64, count, lanes int), states, cells []uint64, count int) {
	for word := 0; word < c.Words(); word += 2 {
		kernel(states[8*word*count:], cells[word:], count, c.Capacity())
	}
}

// CellSums are what visits have done to each lane. The generator of the kernels knows its layout.
type CellSums struct {
	Deltas, Flips [WideCell]int32
	Tied          [WideCell]int8 // levels
}

// Four bits can count runPairs pairs of neighbours.
const runPairs = 7

// VisitLength returns the entries that AppendVisit adds for that many neighbours.
func VisitLength(plus, minus int) int { return 2 + 2*(pairs(plus)+pairs(minus)) }

func pairs(n int) int { return (n + 1) / 2 }

// AppendVisit adds a visit to a site. Its field is base, plus two for each set site
// of plus, less two for each of minus, and must stay within ±127. Spare entries
// name the site blank, whose cell must be zero.
func AppendVisit(schedule []int32, site int32, base int8, plus, minus []int32, blank int32) []int32 {
	schedule = append(schedule, 4*site, int32(uint8(base))|int32(pairs(len(plus))<<8|pairs(len(minus))<<16)|int32(base&1)<<24)
	for _, sites := range [][]int32{plus, minus} {
		for _, j := range sites {
			schedule = append(schedule, 4*j)
		}
		if len(sites)%2 == 1 {
			schedule = append(schedule, 4*blank)
		}
	}
	return schedule
}

const everyByte = 0x0101010101010101

// cellWidth holds the portable version of Cells.
type cellWidth int

func (width cellWidth) cells() Cells {
	return Cells{Width: int(width), nibbles: true, Visit: width.visit, Randoms: width.randoms, pack: pack, unpack: unpack}
}

func (width cellWidth) slot(lane int) int { return lane/8%2*int(width)/2 + lane/Lanes*8 + lane%8 }

func (width cellWidth) visit(cells []uint64, schedule []int32, randoms []int16, rules *CellRules, sums *CellSums, lanes int,
) (ties uint64, site, visits, entriesLeft int) {
	half := max(int(width)/2, Lanes)
	for ; ties == 0 && visits*int(width) < len(randoms); visits++ {
		site = int(schedule[0] / 4)
		base, plus, minus := int8(schedule[1]), 2*int(uint8(schedule[1]>>8)), 2*int(uint8(schedule[1]>>16))
		for column := 0; column < min(lanes, half); column += 8 {
			eight := cells[column/8:]
			added, taken, own := width.count(eight, schedule[2:][:plus]), width.count(eight, schedule[2+plus:][:minus]), &eight[site*half/8]
			for nibble, first := 0, column; nibble < 2 && first < lanes; nibble, first = nibble+1, first+half {
				counts, was, flipped := 128*everyByte+added[nibble]-taken[nibble], *own>>(4*nibble), uint64(0)
				for j, random := range randoms[visits*int(width)+width.slot(first):][:min(8, lanes-first)] {
					l, set := (first+j)%WideCell, -int8(was&1)
					level := (base + 2*int8(counts)) ^ set - set
					margin := int32(random) - int32(rules.Cutoffs[l][uint8(level)])
					if margin == 0 {
						ties, sums.Tied[l] = ties|1<<l, level
					}
					accepts := margin >> 31
					sums.Deltas[l], sums.Flips[l] = sums.Deltas[l]+int32(level)&accepts, sums.Flips[l]-accepts
					flipped |= uint64(accepts&1) << (8 * j & 63)
					was, counts = was>>8, counts>>8
				}
				*own ^= flipped << (4 * nibble)
			}
		}
		schedule = schedule[2+plus+minus:]
	}
	return ties, site, visits, len(schedule)
}

// count returns, in each byte, how many of the entries' cells have its low bit set, and how many its fifth.
func (width cellWidth) count(cells []uint64, entries []int32) (counts [2]uint64) {
	shift := uint(1-width/WideCell) & 1
	for len(entries) > 0 {
		run, sum := entries[:min(len(entries), 2*runPairs)], uint64(0)
		for _, entry := range run {
			sum += cells[entry>>shift]
		}
		counts[0], counts[1], entries = counts[0]+sum&(0xf*everyByte), counts[1]+sum>>4&(0xf*everyByte), entries[len(run):]
	}
	return counts
}

func (width cellWidth) randoms(to []int16, streams *CellStreams, count, lanes int) {
	for lane := range lanes {
		slot, w := width.slot(lane), int(width)
		x := loadXoshiro(&streams[slot/Lanes], slot%Lanes)
		for k := slot; k < count*w; k += 2 * w {
			to[k], to[k+w] = int16(x.output()), int16(x.output()>>16)
			x = x.next()
		}
		x.store(&streams[slot/Lanes], slot%Lanes)
	}
}

func pack(states, cells []uint64, count, width int) {
	for k := range count {
		for column := range 2 {
			var low, high [8]uint64
			for j := range Block {
				cell := cells[(k*Block+j)*(width/16)+column]
				low[j/8], high[j/8] = low[j/8]|cell&everyByte<<(j%8), high[j/8]|cell>>4&everyByte<<(j%8)
			}
			low, high = transposeBytes(low), transposeBytes(high)
			for l := range 8 {
				states[(8*column+l)*count+k], states[(8*column+l+width/2)*count+k] = low[l], high[l]
			}
		}
	}
}

func unpack(states, cells []uint64, count, width int) {
	for k := range count {
		for column := range 2 {
			var low, high [8]uint64
			for l := range 8 {
				low[l], high[l] = states[(8*column+l)*count+k], states[(8*column+l+width/2)*count+k]
			}
			low, high = transposeBytes(low), transposeBytes(high)
			for j := range Block {
				cells[(k*Block+j)*(width/16)+column] = low[j/8]>>(j%8)&everyByte | high[j/8]>>(j%8)&everyByte<<4
			}
		}
	}
}

// transposeBytes exchanges byte j of word i with byte i of word j.
func transposeBytes(words [8]uint64) [8]uint64 {
	for stage, mask := range [...]uint64{0x00ff00ff00ff00ff, 0x0000ffff0000ffff, 0x00000000ffffffff} {
		for i, apart := 0, 1<<stage; i < 8; i = (i + apart + 1) &^ apart {
			differ := (words[i]>>(8*apart) ^ words[i+apart]) & mask
			words[i], words[i+apart] = words[i]^differ<<(8*apart), words[i+apart]^differ
		}
	}
	return words
}
