package sqlite

import (
	"bytes"
	"encoding/binary"
	"maps"
)

const (
	logHeaderBytes, frameHeaderBytes = 32, 24
	// Its lowest bit says in which byte order the checksums read words.
	logMagic = 0x377f0682
)

// readLog records the pages of every complete transaction. As in SQLite, the log ends at the first invalid frame.
func (d *Database) readLog() {
	header := make([]byte, logHeaderBytes)
	if _, err := d.wal.ReadAt(header, 0); err != nil {
		return
	}
	isLog := binary.BigEndian.Uint32(header)&^1 == logMagic
	samePageSize := int(binary.BigEndian.Uint32(header[8:])) == d.pageSize
	if !isLog || !samePageSize || d.pageSize%8 != 0 {
		return
	}
	sum := checksum{order: binary.LittleEndian}
	if header[3]&1 == 1 {
		sum.order = binary.BigEndian
	}
	sum.add(header[:24])
	if !sum.is(header[24:]) {
		return
	}
	d.logged = map[uint32]int64{}
	frame := make([]byte, frameHeaderBytes+d.pageSize)
	pending := map[uint32]int64{}
	for at := int64(logHeaderBytes); ; at += int64(len(frame)) {
		if _, err := d.wal.ReadAt(frame, at); err != nil {
			return
		}
		sameSalt := bytes.Equal(frame[8:16], header[16:24])
		if !sameSalt {
			return
		}
		sum.add(frame[:8])
		sum.add(frame[frameHeaderBytes:])
		if !sum.is(frame[16:]) {
			return
		}
		pending[binary.BigEndian.Uint32(frame)] = at + frameHeaderBytes
		if commits := binary.BigEndian.Uint32(frame[4:]) != 0; commits {
			maps.Copy(d.logged, pending)
			clear(pending)
		}
	}
}

type checksum struct {
	order binary.ByteOrder
	a, b  uint32
}

func (c *checksum) add(data []byte) {
	for ; len(data) >= 8; data = data[8:] {
		c.a += c.order.Uint32(data) + c.b
		c.b += c.order.Uint32(data[4:]) + c.a
	}
}

func (c *checksum) is(stored []byte) bool {
	return c.a == binary.BigEndian.Uint32(stored) && c.b == binary.BigEndian.Uint32(stored[4:])
}
