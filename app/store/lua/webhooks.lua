-- `webhooks` holds the webhooks that are still to be sent, by the time at which each is due. One is named by
-- the id of a job that has ended, or by `ID:FIRST:STOP:TIME` for the unified alarms with those numbers,
-- which a stream raised at that time.

-- Returns the record of the job or the stream, and its field that counts this webhook's attempts.
local function locate(name)
  local id, numbers = name:match('^([^:]+)(.*)$')
  return key(id:match('^%a+'), id), 'webhook_attempts' .. numbers
end

-- Takes a webhook that is due, and makes it due again after `hold` in case its sender dies.
-- Returns an empty list if the one that was due belonged to something that has been deleted.
function op.take(args)
  local name = call('ZRANGEBYSCORE', key('webhooks'), 0, now, 'LIMIT', 0, 1)[1]
  if not name then
    return nil
  end
  even_when_full()
  local record, attempts = locate(name)
  local owner, url = unpack(call('HMGET', record, 'owner', 'webhook_url'))
  if not owner then
    call('ZREM', key('webhooks'), name)
    return {}
  end
  call('ZADD', key('webhooks'), now + args.hold, name)
  return { name, call('HINCRBY', record, attempts, 1), owner, url }
end

-- Makes a webhook due again after `retry_in`, or ends it if that is absent.
function op.settle(args)
  even_when_full()
  if args.retry_in then
    call('ZADD', key('webhooks'), 'XX', now + args.retry_in, args.name)
  else
    call('ZREM', key('webhooks'), args.name)
    call('HDEL', locate(args.name))
  end
end
