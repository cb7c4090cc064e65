package gpu

import (
	"fmt"
	"slices"

	"github.com/gpusample/gpusample/internal/backend/driver"
	"github.com/gpusample/gpusample/internal/problem"
)

// A driver call costs as much as copying a hundred kilobytes, so replicas and tallies cross in
// bulk: Store waits for the next use of the device, and Gather serves many calls of Fetch and Collect.

const (
	// maxTransferBytes of one copy are enough to hide the cost of its calls.
	maxTransferBytes = 32 << 20
	// pieceBytes are copied by one block.
	pieceBytes = 64 << 10
)

// transfer is bytes on the host, a multiple of 8, and their place on the device.
type transfer struct {
	host   []byte
	device driver.Ptr
	clears bool // a download zeroes its source
}

// replicaStatus is what the host knows of a replica.
type replicaStatus struct {
	stored      bool
	staleEnergy bool
	unsent      bool   // its last Store is still on the host
	gathered    *image // or nil
	fetched     *image // the last that Fetch returned, if its best energy is exact; or nil
	violation   int64
}

func (s *replicaStatus) violationInUnits() float64 {
	return float64(s.violation) / problem.ViolationUnit
}

// noteRun records that a task has changed its replica.
func (b *backend) noteRun(done *deviceTask) {
	b.replicaStatus[done.replica] = replicaStatus{stored: true}
	if b.model.hasRows() {
		b.replicaStatus[done.replica].violation = done.violation()
	}
}

// mustSend reports whether earlier stores must go to the device before one more is kept.
func (b *backend) mustSend(replica int) bool {
	return b.checkReplica(replica) == nil && b.replicaStatus[replica].unsent || b.unsentBytes > maxTransferBytes
}

// storeLater keeps an image until the device is next used.
func (b *backend) storeLater(replica int, im image) error {
	if b.mustSend(replica) {
		if err := b.sendStores(); err != nil {
			return err
		}
	}
	b.unsent, b.unsentBytes = append(b.unsent, transfer{host: im.all, device: b.storageOf(replica)}), b.unsentBytes+len(im.all)
	b.replicaStatus[replica] = replicaStatus{stored: true, staleEnergy: im.head.stale == staleAll, unsent: true}
	return nil
}

func (b *backend) sendStores() error {
	unsent := b.unsent
	b.unsent, b.unsentBytes = nil, 0
	for _, t := range unsent {
		b.replicaStatus[int64(t.device-b.replicaMemory)/b.storage.bytes].unsent = false
	}
	return b.copyAll(unsent, true)
}

// Gather implements capability.Gatherer.
func (b *backend) Gather(replicas, tallies []int) error {
	defer b.lockToGather(replicas, tallies)()
	return b.gather(replicas, tallies)
}

func (b *backend) lockToGather(replicas, tallies []int) (unlock func()) {
	return b.lock(func() bool {
		return b.checkGather(replicas, tallies) != nil ||
			slices.ContainsFunc(replicas, func(k int) bool { return b.replicaStatus[k].gathered == nil }) ||
			slices.ContainsFunc(tallies, func(k int) bool { return b.tallyStatus[k].onDevice() })
	})
}

func (b *backend) gather(replicas, tallies []int) error {
	if err := b.checkGather(replicas, tallies); err != nil {
		return err
	}
	var transfers []transfer
	for _, replica := range replicas {
		if status := &b.replicaStatus[replica]; status.gathered == nil {
			status.gathered = new(b.newImage(!b.model.precision.Exact))
			transfers = append(transfers, transfer{host: status.gathered.all, device: b.storageOf(replica)})
		}
	}
	for _, tally := range tallies {
		transfers = b.gatherTally(transfers, tally)
	}
	if slices.ContainsFunc(replicas, func(replica int) bool { return b.replicaStatus[replica].unsent }) {
		if err := b.sendStores(); err != nil {
			return err
		}
	}
	return b.copyAll(transfers, false)
}

func (b *backend) checkGather(replicas, tallies []int) error {
	if b.failure != nil {
		return b.failure
	}
	for _, replica := range replicas {
		if err := b.checkReplica(replica); err != nil {
			return err
		}
		if !b.replicaStatus[replica].stored {
			return fmt.Errorf("cuda: replica %d has not been stored", replica)
		}
	}
	for _, tally := range tallies {
		if tally < 0 || tally >= len(b.tallyStatus) {
			return fmt.Errorf("cuda: tally %d is out of range: there are %d tallies", tally, len(b.tallyStatus))
		}
	}
	return nil
}

// copyAll makes the transfers, in as few copies as the memory kept for the buffer allows.
func (b *backend) copyAll(transfers []transfer, toDevice bool) error {
	for len(transfers) > 0 {
		count, bytes := 0, int64(0)
		for ; count < len(transfers); count++ {
			bytes += wholeLines(int64(len(transfers[count].host))) + sizeOf[piece]()
			if count > 0 && bytes > b.transferBytes {
				break
			}
		}
		copySome := b.copyMany
		if count == 1 {
			copySome = b.copyOne
		}
		if err := copySome(transfers[:count], toDevice); err != nil {
			return b.fail(err)
		}
		transfers = transfers[count:]
	}
	return nil
}

func (b *backend) copyOne(transfers []transfer, toDevice bool) error {
	t := transfers[0]
	if toDevice {
		return b.device.Upload(t.device, t.host)
	}
	if err := b.device.Download(t.host, t.device); err != nil || !t.clears {
		return err
	}
	return b.device.Memset(t.device, 0, int64(len(t.host)))
}

// copyMany packs the transfers side by side in the buffer, after a list of their pieces.
func (b *backend) copyMany(transfers []transfer, toDevice bool) error {
	pieceCount, spans := 0, make([]span, len(transfers))
	for _, t := range transfers {
		pieceCount += ceilDiv(len(t.host), pieceBytes)
	}
	list := span{}.next(int64(pieceCount) * sizeOf[piece]())
	last := list
	for k, t := range transfers {
		last = last.next(int64(len(t.host)))
		spans[k] = last
	}
	if err := b.buffer.grow(b.device, "copying replicas and tallies", last.end); err != nil {
		return err
	}
	pieces := view[piece](b.buffer.onHost(list))[:0]
	for k, t := range transfers {
		from, to := t.device, b.buffer.onDevice(spans[k])
		if toDevice {
			from, to = to, from
			copy(b.buffer.onHost(spans[k]), t.host)
		}
		for at := 0; at < len(t.host); at += pieceBytes {
			pieces = append(pieces, piece{from + driver.Ptr(at), to + driver.Ptr(at), uint32(min(pieceBytes, len(t.host)-at) / 8), uint32(flag(t.clears))})
		}
	}

	q, up, down := b.device.Queue(), list, span{spans[0].start, last.end}
	if toDevice {
		up, down = span{0, last.end}, span{}
	}
	b.buffer.upload(q, up)
	q.Launch(b.copies, len(pieces), copyThreads(len(transfers[0].host)), 0, uint64(b.buffer.onDevice(list)))
	b.buffer.download(q, down)
	if err := q.Wait(); err != nil || toDevice {
		return err
	}
	for k, t := range transfers {
		copy(t.host, b.buffer.onHost(spans[k]))
	}
	return nil
}

// copyThreads gives a thread to each 8 bytes.
func copyThreads(bytes int) int { return min(ceilDiv(bytes, 8*warp)*warp, maxThreads) }
