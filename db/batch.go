package db

// FirstError runs a batch of generated statements to its end.
func FirstError(batch interface{ Exec(func(int, error)) }) (first error) {
	batch.Exec(func(_ int, err error) {
		if first == nil {
			first = err
		}
	})
	return first
}
