package statuspages

import "crypto/hmac"

// HasPassword is CheckPassword for one who may change the password, and so has no limit on tries.
func (s *Service) HasPassword(p *Page, password string) bool {
	return hmac.Equal(s.hashPassword(p, password), p.passwordHash)
}
