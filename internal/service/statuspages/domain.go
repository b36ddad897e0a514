package statuspages

import (
	"context"
	"encoding/hex"
	"fmt"
	"strings"
	"time"

	"github.com/google/uuid"
	"github.com/miekg/dns"

	"stillup/db"
	"stillup/internal/domain/actor"
	"stillup/internal/lib/fault"
	"stillup/internal/service/limits"
)

const dnsTimeout = 3 * time.Second

var domainChecks = limits.Rule{Name: "domain check", What: "domain checks", Max: 60, Window: 10 * time.Minute}

// DNSRecord is a record for a domain's owner to add.
type DNSRecord struct {
	Type  string `json:"type"`
	Name  string `json:"name"`
	Value string `json:"value"`
}

func (s *Service) recordFor(page *Page) *DNSRecord {
	if page.Domain == "" {
		return nil
	}
	proof := s.Box.Sign("page domain "+page.ID.String(), []byte(page.Domain))
	return &DNSRecord{Type: "TXT", Name: "_stillup." + page.Domain, Value: "stillup-verification=" + hex.EncodeToString(proof[:16])}
}

// VerifyDomain looks for the page's DNS record, and starts to serve the domain if it is there.
func (s *Service) VerifyDomain(ctx context.Context, who actor.Actor, id uuid.UUID) (Page, error) {
	if err := who.Require(actor.Member); err != nil {
		return Page{}, err
	}
	page, err := s.Get(ctx, who, id)
	if err != nil {
		return page, err
	}
	if page.DomainRecord == nil {
		return page, fault.Invalid("domain", "is not set")
	}
	if err := domainChecks.Take(ctx, s.Store, who.WorkspaceID.String()); err != nil {
		return page, err
	}
	if err := s.findRecord(ctx, page.DomainRecord); err != nil {
		return page, err
	}
	err = s.Store.InTxAtOnce(ctx, func(tx *db.Tx) error {
		previousOwners, err := tx.ReleaseDomain(ctx, page.Domain)
		if err != nil {
			return fmt.Errorf("release domain %s from other pages: %w", page.Domain, err)
		}
		for _, workspace := range previousOwners {
			tx.Announce(db.Change{Topic: Topic, Workspace: workspace})
		}
		announce(tx, who, id, Topic, TopicAddresses)
		params := db.VerifyDomainParams{
			WorkspaceID:      who.WorkspaceID,
			ID:               id,
			Domain:           page.Domain,
			DomainVerifiedAt: &tx.Now,
		}
		if err := tx.VerifyDomain(ctx, params); err != nil {
			return fmt.Errorf("mark the domain of status page %s as verified: %w", id, err)
		}
		return nil
	})
	if err != nil {
		return page, err
	}
	return s.Get(ctx, who, id)
}

func (s *Service) findRecord(ctx context.Context, want *DNSRecord) error {
	var response *dns.Msg
	for attempt, network := range []string{"udp", "tcp", "udp"} {
		response = s.lookUpTXT(ctx, network, attempt, want.Name)
		if response != nil {
			break
		}
	}
	if response == nil {
		return fault.Unavailable("the DNS lookup of %s got no response; try again in a moment", want.Name)
	}
	for _, answer := range response.Answer {
		if txt, ok := answer.(*dns.TXT); ok && strings.Trim(strings.Join(txt.Txt, ""), `\" `) == want.Value {
			return nil
		}
	}
	return fault.Invalid("domain",
		"has no TXT record at %s with the value %s yet; a new record can take a few minutes to propagate", want.Name, want.Value)
}

// lookUpTXT returns nil unless the server gave a complete response.
func (s *Service) lookUpTXT(ctx context.Context, network string, attempt int, name string) *dns.Msg {
	ctx, cancel := context.WithTimeout(ctx, dnsTimeout)
	defer cancel()
	conn, err := s.Guard.DialNameServer(ctx, network, attempt)
	if err != nil {
		return nil
	}
	defer conn.Close()
	question := new(dns.Msg).SetQuestion(dns.Fqdn(name), dns.TypeTXT)
	response, _, err := new(dns.Client).ExchangeWithConnContext(ctx, question, &dns.Conn{Conn: conn})
	if err != nil {
		return nil
	}
	conclusive := response.Rcode == dns.RcodeSuccess || response.Rcode == dns.RcodeNameError
	if response.Truncated || !conclusive {
		return nil
	}
	return response
}
