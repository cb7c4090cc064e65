package gpu

import (
	"bytes"
	"encoding/binary"
	"errors"
	"fmt"
	"hash/crc32"
	"math"
	"slices"

	"github.com/gpusample/gpusample/internal/backend/driver"
	"github.com/gpusample/gpusample/rf"
)

// A cache is cacheTag, a checksum, and a body: the replica's header and, if they are
// fresh, its fields. The checksum ties the body to its model and its states.
const (
	cacheTag         = "cuda/1"
	cachePrefixBytes = len(cacheTag) + crc32.Size
)

// image is the start of a replica's storage: what a snapshot sets and gets in one copy.
type image struct {
	all                       []byte
	head                      *replicaHeader
	rawHead, state, best, end []byte // end holds the fields, or nothing
}

func (b *backend) newImage(withFields bool) image {
	m, offset, headBytes := b.model, b.storage.offset, sizeOf[replicaHeader]()
	size := offset[fieldsArray]
	if withFields {
		size += int64(m.form.N) * m.fieldBytes()
	}
	buffer := make([]replicaHeader, ceilDiv(size, headBytes))
	all, stateBytes := driver.Bytes(buffer)[:wholeLines(size)], 8*m.form.Words()
	return image{
		all: all, head: &buffer[0], rawHead: all[:headBytes],
		state: all[offset[stateArray]:][:stateBytes], best: all[offset[bestArray]:][:stateBytes], end: all[offset[fieldsArray]:size],
	}
}

func (b *backend) storageOf(replica int) driver.Ptr {
	return b.replicaMemory + driver.Ptr(int64(replica)*b.storage.bytes)
}

func (b *backend) checkReplica(replica int) error {
	if b.failure == nil && (replica < 0 || replica >= len(b.replicaStatus)) {
		return fmt.Errorf("cuda: replica %d is out of range: there are %d replicas", replica, len(b.replicaStatus))
	}
	return b.failure
}

func (b *backend) checkState(state []uint64) error {
	n := b.model.form.N
	if len(state) != b.model.form.Words() {
		return fmt.Errorf("cuda: a packed state of %d words has the wrong length for %d variables", len(state), n)
	}
	if n%64 != 0 && state[n/64]>>(n%64) != 0 {
		return fmt.Errorf("cuda: a state of %d variables has a bit set past its end", n)
	}
	if b.model.hasRows() && !b.model.form.Holds(state) {
		return errors.New("cuda: a state breaks one of the model's groups")
	}
	return nil
}

// Store leaves the fields and the energy to the next kernel that runs the replica.
func (b *backend) Store(replica int, s rf.Snapshot) error {
	defer b.lock(func() bool { return b.mustSend(replica) })()
	if s.Best == nil {
		s.Best = s.State
	}
	for _, err := range []error{b.checkReplica(replica), b.checkState(s.State), b.checkState(s.Best)} {
		if err != nil {
			return err
		}
	}
	body := b.cacheBody(s)
	im := b.newImage(int64(len(body)) > sizeOf[replicaHeader]())
	copy(im.state, driver.Bytes(s.State))
	copy(im.best, driver.Bytes(s.Best))
	switch {
	case body != nil:
		copy(im.end, body[copy(im.rawHead, body):])
	case slices.Equal(s.State, s.Best):
		*im.head = replicaHeader{bestEnergy: math.Inf(1), stale: staleAll}
	default:
		*im.head = replicaHeader{bestEnergy: b.bestEnergy(replica, s.Best), stale: staleAll}
	}
	err := b.storeLater(replica, im)
	if form := b.model.form; form.Breakable() {
		_, b.replicaStatus[replica].violation = form.Structure.Cost(s.State)
	}
	return err
}

// bestEnergy spares a pass over the couplings after a move of the host, which stores the best state that it fetched.
func (b *backend) bestEnergy(replica int, best []uint64) float64 {
	m, im := b.model, b.replicaStatus[replica].fetched
	if im != nil && !math.IsInf(im.head.bestEnergy, 0) && bytes.Equal(im.best, driver.Bytes(best)) {
		return im.head.bestEnergy
	}
	return m.form.RankOf(best) / m.energyUnit
}

func (b *backend) Fetch(replica int) (rf.Snapshot, error) {
	defer b.lockToGather([]int{replica}, nil)()
	if err := b.gather([]int{replica}, nil); err != nil {
		return rf.Snapshot{}, err
	}
	exact, words, im := b.model.precision.Exact, b.model.form.Words(), b.replicaStatus[replica].gathered
	b.replicaStatus[replica].gathered = nil
	if exact && !b.model.hasRows() {
		b.replicaStatus[replica].fetched = im
	}
	s := rf.Snapshot{State: make([]uint64, words), Best: make([]uint64, words)}
	copy(driver.Bytes(s.State), im.state)
	copy(driver.Bytes(s.Best), im.best)
	if exact { // a refresh gives the same bits again
		*im.head = replicaHeader{bestEnergy: im.head.bestEnergy, stale: staleAll}
	}
	if im.head.stale != fresh {
		im.end = nil
	}
	s.Cache = slices.Concat([]byte(cacheTag), make([]byte, crc32.Size), im.rawHead, im.end)
	binary.LittleEndian.PutUint32(s.Cache[len(cacheTag):], b.checksum(s))
	return s, nil
}

// cacheBody returns nil unless this kind of back end wrote the cache, for this snapshot.
func (b *backend) cacheBody(s rf.Snapshot) []byte {
	if int64(len(s.Cache)) < int64(cachePrefixBytes)+sizeOf[replicaHeader]() || !bytes.HasPrefix(s.Cache, []byte(cacheTag)) ||
		binary.LittleEndian.Uint32(s.Cache[len(cacheTag):]) != b.checksum(s) {
		return nil
	}
	return s.Cache[cachePrefixBytes:]
}

func (b *backend) checksum(s rf.Snapshot) (sum uint32) {
	for _, part := range [][]byte{
		[]byte(b.model.form.Hash() + b.info.Storage), driver.Bytes(s.State), driver.Bytes(s.Best), s.Cache[cachePrefixBytes:],
	} {
		sum = crc32.Update(sum, crc32.IEEETable, part)
	}
	return sum
}
